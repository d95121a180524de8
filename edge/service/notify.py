"""Telling systemd how the service is doing (sd_notify)."""

import os
import socket
from contextlib import suppress

WATCHDOG_CYCLES = 3
"""The watchdog's time is stretched to at least this many cycles."""


class Notifier:
    """Does nothing outside systemd, and never waits."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        self._watchdog_us = int(watchdog_us) if watchdog_us.isdecimal() else 0

    def send(self, *lines: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, self._address)

    def fit_watchdog(self, period_s: float) -> None:
        """Only completed cycles feed the watchdog, and a cycle may be longer than WatchdogSec."""
        if self._watchdog_us:
            needed_us = round(WATCHDOG_CYCLES * period_s * 1e6)
            self.send(f"WATCHDOG_USEC={max(self._watchdog_us, needed_us)}")
