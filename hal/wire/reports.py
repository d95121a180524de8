"""Put reports, however they came, into the inbox."""

from typing import Any

from hal.wire.device_clock import DeviceClock
from hal.wire.inbox import Inbox
from hal.wire.messages import COUNTER_MODULUS, BadInputError, LoopReading, Report, check_report
from hal.wire.share import Share


class ReportReader:
    """Reads one link's reports. A device may speak only for what that link carries."""

    def __init__(self, inbox: Inbox, share: Share) -> None:
        self._inbox = inbox
        self._share = share
        self._detector_clocks: dict[str, DeviceClock] = {}

    def read(self, source: str, device: str, fields: Any) -> None:
        """Raise if the whole report is bad. A bad part is dropped alone."""
        report, mistakes = check_report(fields)
        with self._inbox.lock:
            now_s = self._inbox.clock.now_s()
            clock = self._clock_of(device, report)
            clock.admit(report["boot"], report["time_s"], now_s)
            try:
                self._read_signal(device, report, now_s)
            except BadInputError as mistake:
                mistakes.append(mistake)
            for name, reading in report.get("loops", {}).items():
                try:
                    self._read_loop(name, reading, clock.run, now_s)
                except BadInputError as mistake:
                    mistakes.append(mistake.about(name))
        for bad_part in mistakes:
            self._inbox.drops.add(source, bad_part)

    def _clock_of(self, device: str, report: Report) -> DeviceClock:
        if device in self._share.signals:
            return self._inbox.signal_clocks[self._share.signals[device]]
        if self._share.loops.keys().isdisjoint(report.get("loops", ())):
            raise BadInputError("unknown id", f"{device} is no signal here, and has no known loop")
        clocks = self._detector_clocks
        clocks[device] = (
            clocks.pop(device) if device in clocks else DeviceClock(self._inbox.stale_s)
        )
        if len(clocks) > len(self._share.loops):
            del clocks[next(iter(clocks))]  # the longest silent: names must not fill the memory
        return clocks[device]

    def _read_signal(self, device: str, report: Report, now_s: float) -> None:
        if "signal" not in report:
            return
        if device not in self._share.signals:
            raise BadInputError("unknown id", f"{device} is no signal here")
        self._inbox.show(self._share.signals[device], report["signal"], now_s)

    def _read_loop(self, name: str, reading: LoopReading, run: object, now_s: float) -> None:
        index = self._share.loops.get(name)
        if index is None:
            raise BadInputError("unknown id", "not on this link")
        self._inbox.loops[index].read(reading, COUNTER_MODULUS, run, now_s)
