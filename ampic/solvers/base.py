"""What a solver is, and how it fails."""

from collections.abc import Callable

from ampic.arrays import Spins
from ampic.ising import Ising

Remaining = Callable[[], float]
"""Seconds until the deadline. Local solvers have no other clock."""

Solver = Callable[[Ising, int, Remaining], Spins]
"""Takes a problem and a seed, and returns in time or raises `SolverError`."""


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
