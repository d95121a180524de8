"""One cycle of the default controller: predict, search, solve, ask."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ampic.arrays import Flags, Ints
from ampic.controllers.base import Controller
from ampic.controllers.delay import couplings, forecast, plans, queue_model, search, timing
from ampic.controllers.delay.recall import recall
from ampic.controllers.delay.waves import Wave
from ampic.controllers.settings import ControlSettings
from ampic.ising import Ising, Solution, Solve, Structure
from ampic.network import Network
from ampic.observation import Mode, Observation

CYCLE_S = 1.0
HORIZON_S = 40
TIE_BREAK_VEHICLE_S = 1e-3
"""A field that keeps a signal from changing for nothing."""


class DelayController(Controller):
    """Spin +1 switches a signal now, and -1 holds it."""

    def __init__(self, network: Network, settings: ControlSettings, seed: int = 0) -> None:
        super().__init__(network, settings, seed)
        self.period_s = float(settings.cycle_s or CYCLE_S)
        known, signals, lanes = self.estimator, len(network.signals), len(network.lanes)
        self._signals = timing.tabulate(self._ordered_signals(), network.lanes, known.layout)
        # A plan that cannot see past one change would never find one worth making.
        shortest_s = (
            math.ceil(self.period_s) + (self._signals.change_s + self._signals.stay_s).max()
        )
        horizon_s = max(settings.horizon or HORIZON_S, int(shortest_s))
        self._timing = timing.new_timing(signals)
        self._forecast = forecast.new_forecast(known.service, self._signals, horizon_s)
        self._model = queue_model.new_model(self._signals, horizon_s)
        self._table = search.new_table(self._model)
        self._plans = plans.new_plans(signals, lanes, horizon_s)
        self._departures, self._margin_s = np.zeros((2, lanes, horizon_s))
        self._links = couplings.link(known.layout)
        self._wave = Wave(known, self._signals, self._links, self._forecast)

    def structure(self) -> Structure:
        count, pairs = len(self.network.signals), self._links.pairs
        if not self.settings.couplings:
            return Structure(count, pairs[:0])
        return Structure(2 * count, np.concatenate([pairs, pairs + count]))

    def _choose(self, observation: Observation, solve: Solve) -> tuple[Ints, Solution]:
        self._plan(observation)
        problem, count = self._problem(), len(self.network.signals)
        wave = self._wave.review() if self.settings.couplings else None
        solution = solve(_side_by_side(problem, wave) if wave else problem)
        if wave:
            self._wave.follow(wave, solution.spins[count:])
        switching = (solution.spins[:count] > 0) & np.isfinite(self._plans.cost[plans.SWITCH])
        self._adopt(switching)
        return timing.ask(self._timing, switching, self._plans.target, observation.time_s), solution

    def _plan(self, observation: Observation) -> None:
        known, ahead, signals = self.estimator, self._forecast, self._signals
        layout, traffic, feeds = known.layout, known.traffic, known.feeds
        now_s, elapsed_s = float(observation.time_s), known.seconds
        stages, changing = observation.stages, observation.changing
        obeying = observation.modes == Mode.CENTRAL.value
        timing.keep_time(self._timing, signals, stages, changing, obeying, now_s, self.period_s)
        forecast.predict_uncounted(ahead, layout, traffic, feeds, self._departures, elapsed_s)
        forecast.predict_counted(ahead, layout, known.tracks, known.slots, now_s)
        forecast.predict_service(ahead, traffic, known.lines)
        recall(ahead, layout, known.service, known.lines, known.health, signals.max_red_s)
        forecast.predict_spillback(ahead, layout, known.service, traffic, feeds)
        if self.settings.couplings:
            couplings.set_prices(ahead.price, self._margin_s, layout, traffic, feeds, elapsed_s)
            self._wave.advance(self._timing.stage, self.period_s)
        cycle_s = math.ceil(self.period_s)
        search.search(self._plans, self._table, self._model, signals, self._timing, ahead, cycle_s)

    def _problem(self) -> Ising:
        """hᵢ = (cost of switching - cost of holding) / 2, in vehicle-seconds."""
        known, links = self.estimator, self._links
        hold, switch = self._plans.cost
        h = np.where(np.isfinite(switch), (switch - hold) / 2, 0.0) + TIE_BREAK_VEHICLE_S
        j = np.zeros(len(links.pairs))
        if self.settings.couplings:
            couplings.couple(j, links, self._plans, known.layout, known.traffic, known.feeds)
        coupled = np.flatnonzero(j)
        return Ising(h, links.pairs[coupled], j[coupled], float((hold + h).sum()))

    def _adopt(self, switching: Flags) -> None:
        choices = np.where(self._timing.can_switch, switching, plans.NO_CHOICE)
        by_lane, elapsed_s = choices[self.estimator.layout.lane_signal], self.estimator.seconds
        plans.adopt(self._departures, self._plans.departures, by_lane, elapsed_s)
        plans.adopt(self._margin_s, self._plans.margin_s, by_lane, elapsed_s)

    def _memory(self) -> dict[str, NDArray[Any]]:
        arrays = {f"Timing.{name}": array for name, array in self._timing._asdict().items()}
        chosen = {"Plans.departures": self._departures, "Plans.margin_s": self._margin_s}
        return arrays | chosen | self._wave.memory()


def _side_by_side(first: Ising, second: Ising) -> Ising:
    return Ising(
        np.concatenate([first.h, second.h]),
        np.concatenate([first.pairs, second.pairs + len(first.h)]),
        np.concatenate([first.j, second.j]),
        first.offset + second.offset,
    )
