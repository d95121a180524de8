"""What a solver is, and how it fails."""

import math
from collections.abc import Callable

from ampic.arrays import Spins
from ampic.ising import Ising

Remaining = Callable[[], float]
"""Seconds until the deadline. Local solvers have no other clock."""

Solver = Callable[[Ising, int, Remaining], Spins]
"""Takes a problem and a seed, and returns in time or raises `SolverError`."""


def share_of(remaining_s: Remaining, share: float) -> Remaining:
    """A deadline that falls when `share` of the time now left has passed."""
    left_s = remaining_s()
    reserve_s = (1 - share) * left_s if 0 < left_s < math.inf else 0
    return lambda: remaining_s() - reserve_s


class SolverError(Exception):
    """Why a solver has no answer: a word or two for `Attempt.outcome`, and the detail."""

    def __init__(self, outcome: str, detail: str) -> None:
        super().__init__(outcome, detail)
        self.outcome = outcome
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.outcome}: {self.detail}"

    @classmethod
    def of(cls, error: Exception) -> "SolverError":
        if isinstance(error, SolverError):
            return error
        return cls("failed", f"{type(error).__name__}: {error}")
