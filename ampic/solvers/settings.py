"""The `[solver]` settings."""

from pydantic import PositiveFloat

from ampic.schema import Schema


class SolverSettings(Schema):
    chain: tuple[str, ...] = ("qpu", "anneal", "greedy")
    """Solvers, best first: qpu, anneal, greedy, exact, or a dimod sampler's import path."""
    deadline_s: PositiveFloat | None = None
    """Time from the start of a cycle by which it is solved. Default: 0.7 of the cycle."""
