"""The yellow trap: a turner's green ends while the traffic that it waits for keeps its own.

A driver inside the junction sees yellow, takes it that the oncoming lamps show the same, and turns.
"""

from collections import defaultdict
from itertools import permutations

from ampic.network.network import Network
from ampic.network.signal import Signal
from ampic.network.timing import GREEN

Move = tuple[int, int]


def yellow_traps(network: Network) -> dict[str, list[Move]]:
    """By signal: the allowed moves that set such a trap, and that its own plan does not make."""
    yielding: dict[str, set[tuple[int, int]]] = defaultdict(set)
    for approach in network.approaches:
        for movement in (movement for lane in approach.lanes for movement in lane.movements):
            yielding[approach.signal].update((movement.group, foe) for foe in movement.yields_to)
    traps = {signal.id: _traps(signal, yielding[signal.id]) for signal in network.signals}
    return {name: moves for name, moves in traps.items() if moves}


def _traps(signal: Signal, yielding: set[tuple[int, int]]) -> list[Move]:
    states = [stage.state for stage in signal.stages]

    def is_trap(old: str, new: str) -> bool:
        return any(
            old[turn] == "g" and new[turn] not in GREEN and old[foe] in GREEN and new[foe] in GREEN
            for turn, foe in yielding
        )

    return [
        (old, new)
        for old, new in permutations(range(len(states)), 2)
        if new != (old + 1) % len(states)
        and signal.allows(old, new)
        and is_trap(states[old], states[new])
    ]
