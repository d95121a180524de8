"""Seeing the service: alarms, the status report, metrics and the live page."""
