"""The cabinet, which keeps a signal safe whatever it is sent. docs/safety.md has its rules."""

from hal.cabinet.cabinet import BACKUP_S, Cabinet
from hal.cabinet.cabinets import Cabinets

__all__ = ["BACKUP_S", "Cabinet", "Cabinets"]
