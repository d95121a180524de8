"""What the paper's controller and the baselines share: decide now and then, hold in between."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ampic.arrays import Floats, Ints
from ampic.controllers.base import Controller
from ampic.controllers.movements import total_by
from ampic.controllers.settings import ControlSettings
from ampic.errors import InputError
from ampic.ising import Solution, Solve
from ampic.network import Network, Signal
from ampic.observation import NO_STAGE, RELEASE, Observation

LONGEST_PERIOD_S = 1.0
"""The estimator and the cabinets' keep-alive run at least this often."""


class PeriodicController(Controller):
    """Chooses stages every `cycle_s`, and goes on asking for them every `period_s`.

    Where a chosen stage may not follow the one shown, it asks for the stages between in turn.
    """

    default_cycle_s = 60.0

    def __init__(self, network: Network, settings: ControlSettings, seed: int = 0) -> None:
        super().__init__(network, settings, seed)
        self.cycle_s = settings.cycle_s or self.default_cycle_s
        self.period_s = min(self.cycle_s, LONGEST_PERIOD_S)
        self._next_stage = _next_stages(self._ordered_signals())
        self._chosen = np.full(len(network.signals), RELEASE)
        self._decisions = np.zeros((), np.int64)
        self._due_s = np.zeros(())

    @abstractmethod
    def _plan(self, observation: Observation, solve: Solve) -> tuple[Ints, Solution | None]:
        """The stage, or RELEASE, for each signal until the next decision."""

    def _choose(self, observation: Observation, solve: Solve) -> tuple[Ints, Solution | None]:
        if not self._decisions:
            self._due_s[...] = observation.time_s
        solution = None
        late_s = observation.time_s - self._due_s + self.period_s / 2  # a scheduler jitters
        if late_s > 0:
            self._chosen[:], solution = self._plan(observation, solve)
            self._decisions += 1
            self._due_s += self.cycle_s * np.ceil(late_s / self.cycle_s)
        return self._towards_chosen(observation.stages), solution

    def _towards_chosen(self, shown: Ints) -> Ints:
        stages = self._chosen.copy()
        known = np.flatnonzero((stages != RELEASE) & (shown != NO_STAGE))
        stages[known] = self._next_stage[known, shown[known], stages[known]]
        return stages

    def _road_counts(self, observation: Observation) -> Floats:
        """Vehicles on each approach: the paper's q."""
        if not self.settings.paper.exact_counts:
            return total_by(self.estimator.lane_approach, self.estimator.vehicles)
        if observation.road_counts is None:
            raise InputError("control.paper.exact_counts needs SUMO as the street: turn it off")
        return observation.road_counts

    def _memory(self) -> dict[str, NDArray[Any]]:
        return {"chosen": self._chosen, "decisions": self._decisions, "due_s": self._due_s}


def _next_stages(signals: Sequence[Signal]) -> Ints:
    """Indexed by signal, stage shown and stage chosen: the stage to ask for."""
    most_stages = max(len(signal.stages) for signal in signals)
    table = np.zeros((len(signals), most_stages, most_stages), np.int64)
    for next_stage, signal in zip(table, signals, strict=True):
        for (shown, chosen), route in signal.routes().items():
            next_stage[shown, chosen] = route[0] if route else chosen
    return table
