"""Each group's safety times, measured from what its program shows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, dropwhile, groupby, islice
from typing import TypeVar

from ampic.network import Group
from ampic.network.signal import MIN_GREEN_S
from ampic.network.timing import GREEN, RANK, conflict
from sim_bridge.programs.files import Phase, Program
from sim_bridge.programs.links import Links
from sim_bridge.programs.stages import as_stage

STAGGER_S = 5.0
"""Greens that start less than this after a change is over are still part of it."""
YELLOWS_S = ((14.0, 3.0), (17.0, 4.0), (math.inf, 5.0))
"""Where a program has none: (up to this speed in m/s, yellow), as at 50, 60 and 70 km/h."""
CLEARANCE_S = 2.0
"""After a yellow that had to be supplied, if the program leaves no time for it."""
WALKING_M_S = 1.2

Key = TypeVar("Key")


def read_groups(
    program: Program, stages: Sequence[Phase], allowed: Iterable[str], links: Links
) -> tuple[Group, ...]:
    """`allowed` holds the states of all the light's programs."""
    states = [as_stage(stage.state) for stage in stages]
    known = {as_stage(state) for state in allowed}
    runs = [_Run(phases) for phases in program.runs()]
    yellows_s = _demanded(run.yellows_s() for run in runs)
    red_yellows_s = _demanded(run.red_yellows_s() for run in runs)
    intergreens_s: dict[int, dict[int, float]] = defaultdict(dict)
    for (k, foe), seconds in _demanded(run.intergreens_s(states, known) for run in runs).items():
        intergreens_s[k][foe] = seconds

    groups = []
    for k in range(len(states[0])):
        yellow_s, clearances_s, usual_s = _stopping_s(k, yellows_s.get(k), intergreens_s[k], links)
        stated_s = [0.0 if s.min_s is None else s.shortest_s for s in stages if s.state[k] in GREEN]
        group = Group(
            min_green_s=max(MIN_GREEN_S, min(stated_s, default=0.0)),
            yellow_s=yellow_s,
            clearance_s=usual_s,
            clearances_s=tuple(sorted(c for c in clearances_s.items() if c[1] != usual_s)),
            red_yellow_s=red_yellows_s.get(k, 0.0),
            crossing=links.crossing_m(k) is not None,
        )
        groups.append(group)
    return tuple(groups)


def _stopping_s(
    index: int, yellow_s: float | None, intergreens_s: dict[int, float], links: Links
) -> tuple[float, dict[int, float], float]:
    """A group's yellow, its clearance to each foe, and that to any other: the longest of them."""
    supplied_s = 0.0
    if yellow_s is None:
        crossing_m = links.crossing_m(index)
        if crossing_m is None or links.stops_vehicles(index):
            yellow_s = next(s for speed, s in YELLOWS_S if links.speed_m_s(index) <= speed)
            supplied_s = CLEARANCE_S
        else:
            yellow_s, supplied_s = 0.0, max(1, math.ceil(crossing_m / WALKING_M_S))
    clearances_s = {
        foe: max(0.0, round(seconds - yellow_s, 3)) if seconds > 0 else supplied_s
        for foe, seconds in intergreens_s.items()
    }
    return (
        yellow_s,
        clearances_s,
        max(clearances_s.values(), default=0.0 if yellow_s else supplied_s),
    )


def _demanded(runs: Iterable[Iterable[tuple[Key, float]]]) -> dict[Key, float]:
    """The shortest time that each run gives, and the longest of those where runs differ."""
    demanded: dict[Key, float] = {}
    for run in runs:
        shortest = dict(sorted(run, key=lambda item: -item[1]))
        for key, seconds in shortest.items():
            demanded[key] = max(round(seconds, 3), demanded.get(key, 0.0))
    return demanded


class _Run:
    """A sequence of phases, each at its shortest."""

    def __init__(self, phases: Sequence[Phase]) -> None:
        self._states = [phase.state for phase in phases]
        self._plain = [as_stage(state) for state in self._states]
        self._times_s = [0.0, *accumulate(phase.shortest_s for phase in phases)]
        self._indices = range(len(self._states[0]))
        self._settled = ["y" not in s and ("G" in s or "g" in s) for s in self._states]
        self._gainers = [
            [k for k in self._indices if RANK[new[k]] > RANK[old[k]]]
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
        """((group, foe), seconds) for each time that a green ends.

        A foe that starts in the same change owes what the program gives it. One that starts
        later has other greens in between, which are no clearance: it owes the longest of those.
        """
        for end in range(1, len(self._plain)):
            for k in self._indices:
                if self._plain[end - 1][k] in GREEN and self._plain[end][k] not in GREEN:
                    starts = self._foe_starts(k, end, stages)
                    if starts:
                        last = self._end_of_change(k, end, starts, stages, known)
                        for foe, start in starts.items():
                            yield (k, foe), self._times_s[min(start, last)] - self._times_s[end]

    def _foe_starts(self, group: int, end: int, stages: Sequence[str]) -> dict[int, int]:
        """The phase in which each foe next starts, before `group` is green again."""
        letter, starts = self._plain[end - 1][group], dict[int, int]()
        for place in range(end, len(self._plain)):
            state = self._plain[place]
            for k in self._gainers[place]:
                if k != group and k not in starts and conflict(stages, group, letter, k, state[k]):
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
        outright = [
            place
            for foe, place in starts.items()
            if self._plain[place][foe] in GREEN and conflict(known, group, "g", foe, "g")
        ]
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
