"""The D-Wave client: the only part of `ampic` that does I/O or reads a clock."""

from ampic.solvers.qpu.link import QpuLink
from ampic.solvers.qpu.messages import Answer
from ampic.solvers.qpu.token import is_configured

__all__ = ["Answer", "QpuLink", "is_configured"]
