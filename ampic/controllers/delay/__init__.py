"""`ampic`, the default controller: minimise predicted delay, with one spin a signal."""

from ampic.controllers.delay.controller import DelayController

__all__ = ["DelayController"]
