"""The solvers that run in this process, on compiled kernels."""

from ampic.solvers.base import Solver
from ampic.solvers.local.anneal import anneal
from ampic.solvers.local.exact import exact
from ampic.solvers.local.greedy import by_field, greedy, polish
from ampic.solvers.local.presolve import presolve

SOLVERS: dict[str, Solver] = {"anneal": anneal, "greedy": greedy, "exact": exact}

__all__ = ["SOLVERS", "by_field", "polish", "presolve"]
