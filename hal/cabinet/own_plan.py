"""Rule 6: the fixed plan that a signal runs when the centre is not in charge."""

from bisect import bisect_right
from itertools import accumulate

from ampic.network import Signal
from hal.cabinet.sequencer import TOLERANCE_S


class OwnPlan:
    """The stage due at each time.

    It depends on the clock alone, so a signal that comes back to it at any moment regains its
    offset, and with that the city's coordination.
    """

    def __init__(self, signal: Signal) -> None:
        timing, count = signal.timing, len(signal.stages)
        changes_s = [timing.change((k - 1) % count, k).duration_s for k in range(count)]
        slots_s = (into_s + s.green_s for into_s, s in zip(changes_s, signal.stages, strict=True))
        self._ends_s = list(accumulate(slots_s))
        self._origin_s = signal.offset_s - changes_s[0]

    def due(self, now_s: float) -> tuple[int, float]:
        """The stage to show or be changing to, and the time at which its green is to end."""
        position_s = (now_s - self._origin_s + TOLERANCE_S) % self._ends_s[-1]
        stage = min(bisect_right(self._ends_s, position_s), len(self._ends_s) - 1)
        return stage, now_s + self._ends_s[stage] - position_s
