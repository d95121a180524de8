"""Estimate queues and flows from loops, and find the loops that have failed."""

from ampic.estimation.estimator import Estimator
from ampic.estimation.faults import LoopFault

__all__ = ["Estimator", "LoopFault"]
