"""Max-pressure control (Varaiya, 2013), for signals with any number of stages."""

import numpy as np

from ampic.arrays import Floats, Ints
from ampic.controllers.movements import NOWHERE, Movements, total_by
from ampic.controllers.periodic import PeriodicController
from ampic.controllers.settings import ControlSettings
from ampic.ising import Solve
from ampic.network import Network
from ampic.observation import NO_STAGE, Observation

TIE_VEHICLES = 1e-6
"""A stage must beat the one shown by more than this."""


class MaxPressureController(PeriodicController):
    """Each signal takes the stage with the most pressure, and on a tie keeps the one it shows.

    A stage's pressure is the sum, over the movements m that it serves, of

        p(m | its lane) · (vehicles in its lane - vehicles in the lane that it leads to),

    the latter being the mean over that approach's lanes, weighted by their use.
    """

    default_cycle_s = 10.0

    def __init__(self, network: Network, settings: ControlSettings, seed: int = 0) -> None:
        super().__init__(network, settings, seed)
        self._movements = movements = Movements(network)
        self._lane_share = total_by(movements.lane, movements.share)
        self._share_of_lane = movements.share / self._lane_share[movements.lane]
        stages = np.array([len(signal.stages) for signal in network.signals])
        self._is_stage = np.arange(stages.max()) < stages[:, np.newaxis]

    def _plan(self, observation: Observation, solve: Solve) -> tuple[Ints, None]:
        pressure = self._pressure(self._lane_counts(observation))
        known = np.flatnonzero(observation.stages != NO_STAGE)
        pressure[known, observation.stages[known]] += TIE_VEHICLES
        return pressure.argmax(axis=1), None

    def _lane_counts(self, observation: Observation) -> Floats:
        if self.settings.paper.exact_counts:
            return self._road_counts(observation)[self.estimator.lane_approach] * self._lane_share
        return self.estimator.vehicles

    def _pressure(self, in_lane: Floats) -> Floats:
        """By signal and stage."""
        movements = self._movements
        per_lane = total_by(self.estimator.lane_approach, self._lane_share * in_lane)
        ahead = np.where(movements.to == NOWHERE, 0.0, per_lane[movements.to])
        weights = self._share_of_lane * (in_lane[movements.lane] - ahead)
        pressure = np.where(self._is_stage, 0.0, -np.inf)
        np.add.at(pressure, movements.signal, weights[:, np.newaxis] * movements.goes)
        return pressure
