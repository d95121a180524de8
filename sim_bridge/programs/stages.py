"""Which of a program's phases are stages, judged by what they show and not by their place."""

from collections.abc import Iterator, Sequence

from ampic.network.signal import MIN_GREEN_S
from ampic.network.timing import GREEN, RANK
from sim_bridge.programs.files import Phase

LONGEST_PART_S = 15.0
"""A phase that shows part of its neighbour for longer than this is a stage in its own right."""
FLEETING_S = 3.0
"""A phase shorter than this is not kept merely because it gives some group priority."""

_STOPPED = str.maketrans("yYu", "rrr")


def as_stage(state: str) -> str:
    """A phase's state once its yellows are over."""
    return state.translate(_STOPPED)


def is_steady(state: str, stages: Sequence[str]) -> bool:
    """Whether no group that `stages` ever turn green shows yellow or red-yellow."""
    changing = (k for k, letter in enumerate(state) if letter in "yYu")
    return not any(stage[k] in GREEN for k in changing for stage in stages)


def pick_stages(cycle: Sequence[Phase], used: Sequence[int]) -> list[int]:
    """The places in `cycle` of its stages. Only the link indices in `used` count."""
    served = [k for k in used if any(phase.state[k] in GREEN for phase in cycle)]
    ranks = [[RANK[letter] for letter in as_stage(phase.state)] for phase in cycle]
    greens = [{k for k in served if phase.state[k] in GREEN} for phase in cycle]
    # A slip lane that is always green does not make a stage of an all-red.
    free = set(served).intersection(*greens)
    steady = [
        bool(green - free or (green and phase.duration_s > LONGEST_PART_S))
        and not any(phase.state[k] in "yu" for k in served)
        for phase, green in zip(cycle, greens, strict=True)
    ]
    lengths_s = {p: max(c.duration_s, c.max_s or 0.0) for p, c in enumerate(cycle) if steady[p]}

    # A late start, an early end or a pedestrian clearance belongs to the fuller phase beside it.
    for part in sorted(lengths_s, key=lengths_s.__getitem__):
        for whole in _same_run(part, steady):
            gains = [ranks[whole][k] - ranks[part][k] for k in used]
            fits = lengths_s[part] <= LONGEST_PART_S or not any(gains)
            if whole in lengths_s and min(gains) >= 0 and fits:
                lengths_s[whole] += lengths_s.pop(part)
                break

    # A short phase that offers nothing of its own is a step in a change.
    for short in sorted(lengths_s, key=lengths_s.__getitem__):
        others = [ranks[p] for p in lengths_s if p != short]
        most = RANK["g" if lengths_s[short] < FLEETING_S else "G"]
        offered = all(
            any(o[k] >= min(most, ranks[short][k]) for o in others) for k in greens[short]
        )
        if lengths_s[short] < MIN_GREEN_S and offered:
            del lengths_s[short]

    # A group that is green only while another shows yellow still needs a stage.
    stages = list(lengths_s)
    while missed := set(served).difference(*(greens[p] for p in stages)):
        stages.append(
            max(range(len(cycle)), key=lambda p: (len(greens[p] & missed), len(greens[p])))
        )
    stages.sort()
    shown = [[ranks[p][k] for k in used] for p in stages]
    return [p for n, p in enumerate(stages) if shown[n] != shown[n - 1]] or stages[:1]


def _same_run(place: int, steady: Sequence[bool]) -> Iterator[int]:
    """The phases before and after `place` with no yellow or all-red in between."""
    for direction in (-1, 1):
        for distance in range(1, len(steady)):
            other = (place + direction * distance) % len(steady)
            if not steady[other]:
                break
            yield other
