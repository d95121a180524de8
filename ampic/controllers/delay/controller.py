"""One cycle of the default controller: predict, search, solve, ask."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ampic import tune as T
from ampic.arrays import Ints
from ampic.controllers.base import Controller
from ampic.controllers.delay import couplings, forecast, search, timing, waves
from ampic.controllers.delay.search import SWITCH
from ampic.controllers.settings import ControlSettings
from ampic.ising import Ising, Solution, Solve, Structure
from ampic.network import Network
from ampic.observation import Mode, Observation

CYCLE_S = 1.0
HORIZON_S = 40
SHORTEST_HORIZON_S = 2


class DelayController(Controller):
    """Spin +1 switches a signal now, and -1 holds it."""

    def __init__(self, network: Network, settings: ControlSettings, seed: int = 0) -> None:
        super().__init__(network, settings, seed)
        self.period_s = settings.cycle_s or CYCLE_S
        horizon_s = max(settings.horizon or HORIZON_S, SHORTEST_HORIZON_S)
        layout = self.estimator.layout
        self._signals = timing.tabulate(network, layout, settings.order == "cyclic")
        self._timing = timing.new_timing(len(network.signals))
        self._forecast = forecast.new_forecast(self.estimator.service, horizon_s)
        self._plans, self._table = search.new_plans(self._signals, horizon_s)
        self._links = couplings.link(layout)
        self._departures, self._margin = np.zeros((2, len(network.lanes), horizon_s))
        self._wave = waves.Wave(self.estimator, self._signals, self._links, horizon_s)
        self._compile()

    def structure(self) -> Structure:
        count, pairs = len(self.network.signals), self._links.pairs
        if not self.settings.couplings:
            return Structure(count, pairs[:0])
        return Structure(2 * count, np.concatenate([pairs, pairs + count]))

    def _choose(self, observation: Observation, solve: Solve) -> tuple[Ints, Solution]:
        self._plan(observation)
        problem, count, plans = self._problem(), len(self.network.signals), self._plans
        wave = self._wave.review() if self.settings.couplings else None
        solution = solve(_side_by_side(problem, wave) if wave else problem)
        if wave:
            self._wave.follow(wave, solution.spins[count:])
        switching = (solution.spins[:count] > 0) & np.isfinite(plans.cost[SWITCH])
        choices = np.where(self._timing.can_switch, switching, -1)[
            self.estimator.layout.lane_signal
        ]
        search.adopt(self._departures, plans.departures, choices, round(self.period_s))
        search.adopt(self._margin, plans.margin, choices, round(self.period_s))
        return timing.ask(self._timing, switching, plans.target, observation.time_s), solution

    def _plan(self, observation: Observation) -> None:
        known, now_s, elapsed_s = self.estimator, float(observation.time_s), round(self.period_s)
        layout, ahead = known.layout, self._forecast
        timing.keep_time(
            self._timing,
            self._signals,
            observation.stages,
            observation.changing,
            observation.modes == Mode.CENTRAL,
            now_s,
            float(self.period_s),
        )
        forecast.predict_arrivals(
            ahead,
            layout,
            known.traffic,
            known.tracks,
            known.slots,
            known.feeds,
            self._departures,
            elapsed_s,
            now_s,
            T.X,
        )
        forecast.predict_service(
            ahead, layout, known.traffic, known.lines, known.feeds, self._signals.max_red_s, T.X
        )
        if self.settings.couplings:
            couplings.set_prices(
                ahead.price, self._margin, layout, known.traffic, known.feeds, elapsed_s, T.X
            )
            self._wave.advance(self._timing.stage, self.period_s)
        search.search(
            self._plans,
            self._table,
            self._signals,
            self._timing,
            ahead,
            self._wave.lean,
            self._wave.side,
            math.ceil(self.period_s),
            T.X,
        )

    def _problem(self) -> Ising:
        """hᵢ = (cost of switching - cost of holding) / 2, in vehicle-seconds."""
        known, plans = self.estimator, self._plans
        hold, switch = plans.cost
        h = np.where(np.isfinite(switch), (switch - hold) / 2 + 1e-3 + T.X[T.BIAS], 1.0)
        j = np.zeros(len(self._links.pairs))
        if self.settings.couplings:
            couplings.couple(
                j,
                self._links,
                plans,
                known.layout,
                known.traffic,
                known.feeds,
                self._table.discount,
                T.X,
            )
        coupled = np.flatnonzero(j)
        return Ising(h, self._links.pairs[coupled], j[coupled], float((hold + h).sum()))

    def _memory(self) -> dict[str, NDArray[Any]]:
        arrays = {f"Timing.{name}": array for name, array in self._timing._asdict().items()}
        arrays |= self._wave.memory()
        return arrays | {"Plans.departures": self._departures, "Plans.margin": self._margin}

    def _compile(self) -> None:
        """Compile the kernels now, so that the first real cycle is not late."""
        fresh = self.snapshot()
        self._plan(Observation.quiet(self.network, 0.0))
        self._problem()
        search.adopt(self._margin, self._plans.margin, self._forecast.queue.astype(np.int64), 1)
        self.restore(fresh)


def _side_by_side(first: Ising, second: Ising) -> Ising:
    return Ising(
        np.concatenate([first.h, second.h]),
        np.concatenate([first.pairs, second.pairs + len(first.h)]),
        np.concatenate([first.j, second.j]),
        first.offset + second.offset,
    )
