"""Green waves: a second spin for each signal, which joins the cycle's problem now and then.

On a common cycle C, the spin sᵢ says which half signal i's main stage takes. A platoon of f
vehicles a second that takes T from j to i meets green if sᵢ sⱼ has the sign of cos(2πT / C), so

    Jᵢⱼ(C) = -fitᵢ(C) · fitⱼ(C) · Σ_feeds f · side(from) · side(to) · cos(2πT / C)

A lane's side is +1 if the main stage serves it and -1 if the others do. `fit` falls from 1 as C
moves away from the cycle that the signal runs by itself. C is the cycle with the largest Σ |Jᵢⱼ|.
The ground state then leans on each signal's search, as hard as its neighbours' field on it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ampic.arrays import Floats, Ints, Spins
from ampic.controllers.delay.couplings import Links
from ampic.controllers.delay.forecast import Forecast
from ampic.controllers.delay.timing import Signals
from ampic.estimation import Estimator
from ampic.ising import Ising

REVIEW_S = 60.0
CYCLES_S = np.geomspace(20.0, 120.0, 37)
CYCLE_TOLERANCE = 0.3
"""The standard deviation of `fit`, in log cycle length."""
CYCLE_MEMORY_S = 300.0
LEAN_S = 3.0
"""A wave that keeps f vehicles a second moving weighs as much as a queue of f · LEAN_S."""
CLEARLY_BUSIER = 2.0
"""Another stage becomes the main one once it serves this many times as much flow."""
LOYALTY = 0.05
"""A field toward the present wave, as a share of a spin's couplings. It stops flicker."""


class Wave:
    def __init__(
        self, known: Estimator, signals: Signals, links: Links, forecast: Forecast
    ) -> None:
        self._known, self._signals, self._links = known, signals, links
        count = len(signals.max_red_s)
        self._lean, self._side = forecast.lean, forecast.side
        self._pull = np.zeros(count)
        self._main = np.zeros(count, np.int64)
        self._shown = np.zeros(count, np.int64)
        self._returns = np.zeros(count)
        """How often each signal has come back to its main stage, within `_watched_s`."""
        self._watched_s, self._review_in_s, self._turns, self._cycle_s = np.zeros((4, 1))
        self._review_in_s[0], self._cycle_s[0] = REVIEW_S, CYCLES_S[-1]

        rows, stages = known.service.start, np.diff(signals.stage_start)
        self._row_lane = np.repeat(np.arange(len(rows) - 1), np.diff(rows))
        first_stage = signals.stage_start[known.layout.lane_signal[self._row_lane]]
        self._row_stage = first_stage + np.arange(rows[-1]) - rows[self._row_lane]
        self._stage_signal = np.repeat(np.arange(count), stages)

    def memory(self) -> dict[str, NDArray[Any]]:
        names = "_side _pull _main _shown _returns _watched_s _review_in_s _turns _cycle_s"
        return {f"Wave.{name[1:]}": getattr(self, name) for name in names.split()}

    def advance(self, stages: Ints, step_s: float) -> None:
        """Move on by one control cycle, and set the forecast's `lean`."""
        keep = np.exp(-step_s / CYCLE_MEMORY_S)
        self._returns *= keep
        self._returns += (stages == self._main) & (self._shown != self._main)
        self._shown[:] = stages
        self._watched_s[:] = self._watched_s * keep + step_s
        self._review_in_s -= step_s
        self._turns[:] = (self._turns + step_s / self._cycle_s) % 1
        turns = self._turns + np.arange(self._lean.shape[1]) / self._cycle_s
        np.multiply.outer(self._pull, -LEAN_S * np.cos(2 * np.pi * turns), out=self._lean)

    def review(self) -> Ising | None:
        """If it is time, choose the common cycle and return the wave's problem."""
        if self._review_in_s[0] > 0:
            return None
        self._review_in_s[0] = REVIEW_S
        pairs, feed_pair = self._links
        between = feed_pair >= 0
        platoons = self._platoons_per_s()[between]
        travel_s = self._known.feeds.travel_s[between]
        own_cycle_s = self._watched_s / (self._returns + 1e-3)
        log_own = np.log(own_cycle_s)

        def couplings(cycle_s: float) -> Floats:
            fit = np.exp(-(((np.log(cycle_s) - log_own) / CYCLE_TOLERANCE) ** 2) / 2)
            gains = platoons * np.cos((2 * np.pi / cycle_s * travel_s).astype(np.float32))
            j: Floats = -np.bincount(feed_pair[between], gains, len(pairs)) * fit[pairs].prod(
                axis=1
            )
            return j

        self._cycle_s[0] = max(CYCLES_S, key=lambda cycle_s: np.abs(couplings(cycle_s)).sum())
        j = couplings(self._cycle_s[0])
        strength = np.bincount(pairs.ravel(), np.repeat(np.abs(j), 2), len(self._pull))
        loyalty = LOYALTY * strength * np.sign(self._pull)
        return Ising(-loyalty, pairs, j)

    def follow(self, problem: Ising, spins: Spins) -> None:
        """Take up the solver's wave, unless the present one is better."""
        present = np.where(self._pull > 0, 1, -1).astype(np.int8)
        best = min(present, spins, key=problem.energy)
        (a, b), count = problem.pairs.T, len(spins)
        self._pull[:] = -np.bincount(a, problem.j * best[b], count)
        self._pull -= np.bincount(b, problem.j * best[a], count)

    def _platoons_per_s(self) -> Floats:
        """For each feed: f · side(from) · side(to)."""
        known = self._known
        layout, feeds, traffic = known.layout, known.feeds, known.traffic
        sides = self._lane_sides()
        to = np.bincount(layout.lane_approach, sides * traffic.lane_share)[layout.feed_approach]
        leaving = (traffic.flow_per_s * sides)[layout.feed_lane]
        platoons: Floats = feeds.taken / feeds.offered * leaving * to
        return platoons

    def _lane_sides(self) -> Floats:
        """Choose each signal's main stage, and say how far each lane depends on it."""
        known, first = self._known, self._signals.stage_start[:-1]
        rate = known.service.first_rate_per_s
        load = np.bincount(
            self._row_stage, rate * known.traffic.flow_per_s[self._row_lane], len(self._side)
        )
        busiest = np.lexsort((-load, self._stage_signal))[first] - first
        # With two stages either will do, and a change of name would only turn the spin over.
        clearly = load[first + busiest] > CLEARLY_BUSIER * load[first + self._main]
        self._main[:] = np.where(
            clearly & (np.diff(self._signals.stage_start) > 2), busiest, self._main
        )
        self._side[:] = -1
        self._side[first + self._main] = 1
        in_main = rate[known.service.start[:-1] + self._main[known.layout.lane_signal]]
        elsewhere = np.zeros(len(in_main))
        np.maximum.at(elsewhere, self._row_lane, rate * (self._side[self._row_stage] < 0))
        sides: Floats = (in_main - elsewhere) / (np.maximum(in_main, elsewhere) + 1e-9)
        return sides
