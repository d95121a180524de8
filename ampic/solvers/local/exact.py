"""Exhaustive search, for small problems."""

import numpy as np

from ampic.arrays import Spins
from ampic.ising import Ising
from ampic.kernel import allocating_kernel
from ampic.solvers.base import Remaining, SolverError
from ampic.solvers.local.graph import Graph, flip, graph_of, local_fields

MAX_SPINS = 24
BLOCK_SPINS = 15
"""The deadline is checked once these have been through all their values."""


def exact(problem: Ising, seed: int, remaining_s: Remaining) -> Spins:
    count = len(problem.h)
    if count > MAX_SPINS:
        raise SolverError("too large", f"{count} spins, and its limit is {MAX_SPINS}")
    graph = graph_of(problem)
    searched = min(count, BLOCK_SPINS)
    best, lowest = np.ones(count, np.int8), np.inf
    for block in range(0, 2**count, 2**searched):
        if remaining_s() <= 0:
            raise SolverError("late", f"no time to try all values of {count} spins")
        start = (2 * (block >> np.arange(count) & 1) - 1).astype(np.int8)
        spins = _search(graph, start, searched)
        if (energy := problem.energy(spins)) < lowest:
            best, lowest = spins, energy
    return best


@allocating_kernel
def _search(graph: Graph, spins: Spins, searched: int) -> Spins:
    """The best values of the first `searched` spins, tried in Gray-code order: one flip each."""
    fields = local_fields(graph, spins)
    best = spins.copy()
    energy = lowest = 0.0
    for step in range(1, 1 << searched):
        i = 0
        while not step >> i & 1:
            i += 1
        energy -= 2 * spins[i] * fields[i]
        flip(graph, spins, fields, i)
        if energy < lowest:
            best, lowest = spins.copy(), energy
    return best
