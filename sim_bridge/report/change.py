"""How much an indicator changes between two controllers, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Change:
    """In per cent of the baseline's mean."""

    percent: float
    margin: float | None
    """Half the confidence interval. One seed gives none."""

    @classmethod
    def between(cls, baseline: Sequence[float], other: Sequence[float]) -> Self | None:
        """A paired t interval: mean(d) ± t s(d) / √n, with d the differences seed by seed."""
        if not baseline or not (scale := float(np.mean(baseline)) / 100):
            return None
        differences, n = np.subtract(other, baseline) / scale, len(baseline)
        if n == 1:
            return cls(float(differences[0]), None)
        margin = stdtrit(n - 1, (1 + CONFIDENCE) / 2) * differences.std(ddof=1) / math.sqrt(n)
        return cls(float(differences.mean()), float(margin))

    @property
    def outcome(self) -> str:
        """For an indicator of which less is better: better, worse, noise or untested."""
        if self.margin is None:
            return "untested"
        if abs(self.percent) <= self.margin:
            return "noise"
        return "better" if self.percent < 0 else "worse"

    @property
    def figure(self) -> str:
        return _signed(self.percent)

    @property
    def interval(self) -> str:
        if self.margin is None:
            return "one seed, so no interval"
        return f"{_signed(self.percent - self.margin)} to {_signed(self.percent + self.margin)}"

    def words(self, subject: str) -> str:
        if self.outcome == "noise":
            return f"the change in {subject} is within the noise"
        size = _signed(abs(self.percent)).lstrip("+")
        return f"{subject} {'fell' if self.percent < 0 else 'rose'} by {size}"


def _signed(percent: float) -> str:
    return f"{percent:+.{0 if abs(percent) >= 10 else 1}f}%"
