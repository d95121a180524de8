"""The three controllers that the paper compares itself with."""

import numpy as np

from ampic.arrays import Spins
from ampic.controllers.paper.two_stage import TwoStageController
from ampic.ising import Solve
from ampic.observation import Observation

PATTERN_CYCLES = 2
"""Cycles between the pattern's switches: as many as random control has on average."""
NO_BIAS = 1e-9
"""A smaller bias is rounding error."""


class LocalController(TwoStageController):
    """σᵢ = sign xᵢ: green for the fuller side. With no bias, the stage stays."""

    def _spins(self, observation: Observation, solve: Solve) -> tuple[Spins, None]:
        x = self.bias.x(self._road_counts(observation))
        stay = np.where(self.bias.sides.spins(observation.stages) < 0, -1, 1)
        return np.where(np.abs(x) < NO_BIAS, stay, np.sign(x)).astype(np.int8), None


class RandomController(TwoStageController):
    """Each signal switches with probability ½ each cycle, which is to draw its stage anew."""

    def _spins(self, observation: Observation, solve: Solve) -> tuple[Spins, None]:
        random = np.random.default_rng([self.seed % 2**32, int(self._decisions)])
        return random.choice(np.array([-1, 1], np.int8), len(self.bias.sides.signals)), None


class PatternController(TwoStageController):
    """All signals switch together, every second cycle."""

    def _spins(self, observation: Observation, solve: Solve) -> tuple[Spins, None]:
        switches = int(self._decisions) // PATTERN_CYCLES
        return np.full(len(self.bias.sides.signals), (-1) ** switches, np.int8), None
