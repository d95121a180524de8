"""Greedy descent: the fallback that is always quick enough."""

import numpy as np

from ampic.arrays import Spins
from ampic.ising import Ising
from ampic.kernel import allocating_kernel
from ampic.solvers.base import Remaining
from ampic.solvers.local.graph import ROUNDING, Graph, flip, graph_of, local_fields

MAX_SWEEPS = 100
"""Bounds the time of a descent. Real problems settle within about ten."""


def greedy(problem: Ising, seed: int, remaining_s: Remaining) -> Spins:
    """Descend from the spins that the fields alone prefer. Answers even after the deadline."""
    return polish(problem, by_field(problem))


def by_field(problem: Ising) -> Spins:
    """Each spin as its own field prefers."""
    return np.where(np.less(problem.h, 0), 1, -1).astype(np.int8)


def polish(problem: Ising, spins: Spins) -> Spins:
    """The local minimum that single flips lead to from `spins`."""
    spins = np.array(spins, np.int8)
    descend(graph_of(problem), spins)
    return spins


@allocating_kernel
def descend(graph: Graph, spins: Spins) -> None:
    fields = local_fields(graph, spins)
    for _ in range(MAX_SWEEPS):
        settled = True
        for i in range(len(spins)):
            if spins[i] * fields[i] > ROUNDING * graph.reach[i]:
                flip(graph, spins, fields, i)
                settled = False
        if settled:
            return
