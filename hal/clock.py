"""The time that control runs on."""

import time


class Clock:
    """Seconds that start at Unix time and never step, whatever the wall clock does.

    A `speed` above 1 keeps pace with a simulated street that runs faster than real time.
    """

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._start_s = time.time()
        self._start_monotonic_s = time.monotonic()

    def now_s(self) -> float:
        return self._start_s + (time.monotonic() - self._start_monotonic_s) * self.speed

    def wall_s(self, time_s: float) -> float:
        """The Unix time, by the wall clock as it is now, at which this clock reads `time_s`."""
        return time.time() + (time_s - self.now_s()) / self.speed
