"""Solvers of Ising problems, and the chain that falls back from one to the next."""

from typing import TYPE_CHECKING

from ampic.solvers.settings import QpuSettings, SolverSettings

if TYPE_CHECKING:
    from ampic.solvers.chain import Chain

__all__ = ["Chain", "QpuSettings", "SolverSettings"]


def __getattr__(name: str) -> object:
    """Load the chain on demand: it brings Numba, which reading the settings does not need."""
    if name == "Chain":
        from ampic.solvers.chain import Chain

        return Chain
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
