"""The D-Wave client, kept off the control path."""

from ampic.solvers.qpu.link import QpuLink
from ampic.solvers.qpu.messages import Answer
from ampic.solvers.qpu.token import is_configured

__all__ = ["Answer", "QpuLink", "is_configured"]
