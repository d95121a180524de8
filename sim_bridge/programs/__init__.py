"""Signals from a SUMO scenario's own programs. docs/safety.md says how they are read."""

from sim_bridge.programs.signals import read_signals

__all__ = ["read_signals"]
