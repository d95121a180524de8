"""Modbus RTU, with the centre as the master."""
