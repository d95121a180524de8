"""Fix the spins that need no search."""

import numpy as np

from ampic.arrays import Spins
from ampic.ising import Ising
from ampic.kernel import allocating_kernel
from ampic.solvers.local.graph import ROUNDING, Graph, graph_of


def presolve(problem: Ising) -> Spins:
    """The spins that are certain, and 0 for the rest. Some optimum agrees with all of them.

    If |hᵢ| ≥ Σₖ |Jᵢₖ|, then σᵢ = -sign(hᵢ) is best whatever its neighbours do. Its couplings
    then become part of their fields, which may decide them in turn. A spin with no terms is -1.
    """
    return _fix(graph_of(problem))


@allocating_kernel
def _fix(graph: Graph) -> Spins:
    fields, reach = graph.h.copy(), graph.reach.copy()
    spins = np.zeros(len(fields), np.int8)
    stack = np.empty(len(fields) + len(graph.j), np.int64)
    for i in range(len(fields)):
        stack[i] = i
    top = len(fields)
    while top:
        top -= 1
        i = stack[top]
        if spins[i] or abs(fields[i]) < reach[i] - ROUNDING * graph.reach[i]:
            continue
        spins[i] = 1 if fields[i] < 0 else -1
        for k in range(graph.starts[i], graph.starts[i + 1]):
            other = graph.neighbours[k]
            if not spins[other]:
                fields[other] += graph.j[k] * spins[i]
                reach[other] -= abs(graph.j[k])
                stack[top] = other
                top += 1
    return spins
