"""The yellows, red-yellows and intergreens that a sequence of phases gives."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, dropwhile, groupby, islice

from ampic.network.timing import GREEN, RANK, conflict
from sim_bridge.programs.files import Phase
from sim_bridge.programs.stages import as_stage

STAGGER_S = 5.0
"""Greens that start less than this after a change is over are still part of it."""


class Run:
    """A sequence of phases, each at its shortest."""

    def __init__(self, phases: Sequence[Phase]) -> None:
        self._states = [phase.state for phase in phases]
        self._plain = [as_stage(state) for state in self._states]
        self._kinds = set(self._plain)
        self._times_s = [0.0, *accumulate(phase.shortest_s for phase in phases)]
        self._indices = range(len(self._states[0]))
        self._settled = ["y" not in s and ("G" in s or "g" in s) for s in self._states]
        self._gainers = [
            [k for k in self._indices if new[k] in GREEN and RANK[new[k]] > RANK[old[k]]]
            for old, new in zip(self._plain[:1] + self._plain, self._plain, strict=False)
        ]

    def yellows_s(self) -> Iterator[tuple[int, float]]:
        return ((k, s) for k, before, s, _ in self._spells("y") if before in GREEN and s)

    def red_yellows_s(self) -> Iterator[tuple[int, float]]:
        return ((k, s) for k, _, s, after in self._spells("u") if after in GREEN)

    def _spells(self, letter: str) -> Iterator[tuple[int, str, float, str]]:
        """(group, letter before, seconds, letter after) for each whole spell of `letter`."""
        for k, column in enumerate(zip(*self._states, strict=True)):
            first = 0
            for shown, spell in groupby(column):
                end = first + len(list(spell))
                if shown == letter and first > 0 and end < len(column):
                    yield (
                        k,
                        column[first - 1],
                        self._times_s[end] - self._times_s[first],
                        column[end],
                    )
                first = end

    def intergreens_s(
        self, stages: Sequence[str], known: set[str]
    ) -> Iterator[tuple[tuple[int, int], float]]:
        """((group, foe), seconds) for each time that a green ends."""
        for end in range(1, len(self._plain)):
            for k in self._indices:
                if self._plain[end - 1][k] in GREEN and self._plain[end][k] not in GREEN:
                    yield from self._owed_s(k, end, stages, known)

    def _owed_s(
        self, group: int, end: int, stages: Sequence[str], known: set[str]
    ) -> Iterator[tuple[tuple[int, int], float]]:
        """A foe that starts in the same change owes what the program gives it.

        One that starts later has other greens in between, which are no clearance. It owes the
        whole of that change or, if more, the yellow and then its own usual all-red.
        """
        starts = self._foe_starts(group, end)
        if not starts:
            return
        times_s = [time_s - self._times_s[end] for time_s in self._times_s]
        last = self._end_of_change(group, end, starts, stages, known)
        red = next((p for p in range(end, last) if self._states[p][group] != "y"), last)
        for foe, start in starts.items():
            owed_s = max(times_s[last], times_s[red] + self._all_red_s(start, stages))
            yield (group, foe), min(times_s[start], owed_s)

    def _all_red_s(self, start: int, stages: Sequence[str]) -> float:
        """The time from the last yellow until phase `start`, if no stage lies between."""
        for place in reversed(range(start)):
            if "y" in self._states[place]:
                return self._times_s[start] - self._times_s[place + 1]
            if self._states[place] in stages:
                break
        return 0.0

    def _foe_starts(self, group: int, end: int) -> dict[int, int]:
        """The phase in which each foe next starts, before `group` is green again."""
        letter, starts = self._plain[end - 1][group], dict[int, int]()
        for place in range(end, len(self._plain)):
            state = self._plain[place]
            for k in self._gainers[place]:
                if k not in (group, *starts) and conflict(self._kinds, group, letter, k, state[k]):
                    starts[k] = place
            if state[group] in GREEN:
                break
        return starts

    def _end_of_change(
        self, group: int, end: int, starts: dict[int, int], stages: Sequence[str], known: set[str]
    ) -> int:
        """The phase in which the change that ended `group` is over.

        That is when a foe that no program shows beside it turns green or, if sooner, when the
        next stage comes on after a yellow or an all-red.
        """
        outright = [place for foe, place in starts.items() if conflict(known, group, "g", foe, "g")]
        places = range(end + 1, len(self._plain))
        after = dropwhile(lambda p: self._settled[p - 1] or not self._settled[p], places)
        shown = (p for p in after if self._states[p] in stages)
        over = min([*outright, *islice(shown, 1)], default=min(starts.values()))
        return max([over, *(p for p in self._staggered(over) if p in starts.values())])

    def _staggered(self, first: int) -> Iterator[int]:
        """The phases so soon after `first` that greens starting in them are of the same change."""
        for place in range(first + 1, len(self._plain)):
            turns = zip(self._states[place - 1], self._states[place], strict=True)
            next_change = any(old in GREEN and new == "y" for old, new in turns)
            if next_change or self._times_s[place] - self._times_s[first] >= STAGGER_S:
                return
            yield place
