"""A problem as adjacency lists, and the moves that all kernels share."""

from typing import NamedTuple

import numpy as np

from ampic.arrays import Floats, Ints, Spins
from ampic.ising import Ising
from ampic.kernel import allocating_kernel
from ampic.solvers.base import SolverError

ROUNDING = 1e-12
"""A gain below this share of the terms that make it up is rounding error."""


class Graph(NamedTuple):
    """Spin i is coupled to `neighbours[k]` by `j[k]`, for k from `starts[i]` to `starts[i + 1]`."""

    h: Floats
    starts: Ints
    neighbours: Ints
    j: Floats
    reach: Floats
    """Σₖ |Jᵢₖ|: the most that its neighbours can add to a spin's field."""


def graph_of(problem: Ising) -> Graph:
    # The copies give the kernels one array type, so that none is compiled again in mid-cycle.
    h = np.array(problem.h, np.float64)
    j = np.array(problem.j, np.float64)
    pairs = np.array(problem.pairs, np.int64, order="C")
    if h.ndim != 1 or j.ndim != 1 or pairs.shape != (len(j), 2) or not _is_sound(h, pairs, j):
        raise SolverError("invalid", "a term is not finite, or a pair is not two of the spins")
    starts, neighbours, weights, reach = _adjacency(h, pairs, j)
    return Graph(h, starts, neighbours, weights, reach)


@allocating_kernel
def _is_sound(h: Floats, pairs: Ints, j: Floats) -> bool:
    total = 0.0
    for field in h:
        total += abs(field)
    for k in range(len(j)):
        a, b = pairs[k, 0], pairs[k, 1]
        if a == b or min(a, b) < 0 or max(a, b) >= len(h):
            return False
        total += abs(j[k])
    return total < np.inf


@allocating_kernel
def _adjacency(h: Floats, pairs: Ints, j: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    starts = np.zeros(len(h) + 1, np.int64)
    for k in range(len(j)):
        if j[k] != 0:
            starts[pairs[k, 0]] += 1
            starts[pairs[k, 1]] += 1
    for i in range(len(h)):
        starts[i + 1] += starts[i]
    neighbours = np.empty(starts[-1], np.int64)
    weights = np.empty(starts[-1], np.float64)
    reach = np.zeros(len(h), np.float64)
    for k in range(len(j)):
        if j[k] != 0:
            for end in range(2):
                i = pairs[k, end]
                starts[i] -= 1  # each list is filled from its end back to its start
                neighbours[starts[i]] = pairs[k, 1 - end]
                weights[starts[i]] = j[k]
                reach[i] += abs(j[k])
    return starts, neighbours, weights, reach


@allocating_kernel
def local_fields(graph: Graph, spins: Spins) -> Floats:
    """fᵢ = hᵢ + Σₖ Jᵢₖ σₖ. Flipping spin i changes the energy by -2 σᵢ fᵢ."""
    fields = graph.h.copy()
    for i in range(len(spins)):
        for k in range(graph.starts[i], graph.starts[i + 1]):
            fields[i] += graph.j[k] * spins[graph.neighbours[k]]
    return fields


@allocating_kernel
def flip(graph: Graph, spins: Spins, fields: Floats, i: int) -> None:
    """Flip spin i, and keep the local fields up to date."""
    spins[i] = -spins[i]
    step = 2.0 * spins[i]
    for k in range(graph.starts[i], graph.starts[i + 1]):
        fields[graph.neighbours[k]] += step * graph.j[k]
