"""The adaptive part: the rates at which vehicles enter and leave each road."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ampic.arrays import Flags, Floats
from ampic.controllers.movements import NOWHERE, total_by
from ampic.controllers.paper.sides import NO_SPIN, SPIN_VALUES, Sides
from ampic.observation import Observation

MEMORY_S = 3600.0
"""Counts fade with this time constant. The paper's runs last an hour and forget nothing."""
FIRST_OUTFLOW_PER_S = np.array([0.2, 0.0])
"""oᵍ and oʳ before anything has been counted."""
FIRST_GUESS_S = 10.0
"""The first rates weigh as much as this long a count on one road."""
FIRST_GUESS_VEHICLES = 20.0
"""The network file's turning shares weigh as much as this many vehicles on each approach."""


class Rates:
    """Call `count` with every observation, and `learn` before each decision."""

    def __init__(self, sides: Sides) -> None:
        self._sides = sides
        self._movements = movements = sides.movements
        roads = len(sides.s)
        self._feeds = (movements.to != NOWHERE) & sides.goes.any(axis=1)
        self._is_fed = np.isin(np.arange(roads), movements.to[self._feeds])
        self._own = np.flatnonzero(sides.road_spin != NO_SPIN)
        # F has a term for each movement into a road, then one for each road's own signal.
        self._term_road = np.concatenate([movements.to[self._feeds], self._own])
        drained = np.concatenate([movements.approach[self._feeds], self._own])
        self._term_spin = sides.road_spin[drained]
        self._is_open = np.zeros((roads, 2), np.bool_)
        np.logical_or.at(self._is_open, movements.approach, sides.goes)
        self._is_red = np.outer(sides.s, SPIN_VALUES) < 0
        self._turns_on_red = (self._is_open & self._is_red).any(axis=1)

        self._time_s = np.full((), np.nan)
        self._cycle_s = np.zeros(())  # these three since the last `learn`
        self._cycle_exits = np.zeros(roads)
        self._cycle_entries = np.zeros(roads)
        self._watched_s = np.zeros(())  # and these, fading, since the start
        self._road_exits = np.zeros(roads)
        self._turned = np.zeros(len(movements.to))
        self._exits = np.zeros(2)  # of all roads together: on green, and on red
        self._open_s = np.zeros(2)

    def memory(self) -> dict[str, NDArray[Any]]:
        return {
            "rates.time_s": self._time_s,
            "rates.cycle_s": self._cycle_s,
            "rates.cycle_exits": self._cycle_exits,
            "rates.cycle_entries": self._cycle_entries,
            "rates.watched_s": self._watched_s,
            "rates.road_exits": self._road_exits,
            "rates.turned": self._turned,
            "rates.exits": self._exits,
            "rates.open_s": self._open_s,
        }

    def count(self, observation: Observation, exits: Floats, entries: Floats) -> None:
        """Take in the vehicles that have left and entered each road since the last call."""
        elapsed_s = np.nan_to_num(observation.time_s - self._time_s)
        self._time_s[...] = observation.time_s
        self._cycle_s += elapsed_s
        self._cycle_exits += exits
        self._cycle_entries += entries

        sides = self._sides
        lit = sides.s * sides.spins(observation.stages)[sides.road_spin]  # +1 green, -1 red
        steady = ~observation.changing[sides.signals][sides.road_spin]
        on_red = (lit < 0) & steady & self._turns_on_red
        on_green = (lit != 0) & ~on_red  # those who leave on yellow count too
        self._exits += exits[on_green].sum(), exits[on_red].sum()
        self._open_s += elapsed_s * np.array([np.sum((lit > 0) & steady), np.sum(on_red)])

    def learn(self, entries_known: Flags) -> None:
        """Close the cycle. `entries_known` says which roads had all their entries counted."""
        self._turned += self._attribute_entries(entries_known)
        self._road_exits += self._cycle_exits
        self._watched_s += self._cycle_s
        for total in (self._turned, self._road_exits, self._watched_s, self._exits, self._open_s):
            total *= np.exp(-self._cycle_s / MEMORY_S)
        for total in (self._cycle_s, self._cycle_exits, self._cycle_entries):
            total[...] = 0

    def _attribute_entries(self, entries_known: Flags) -> Floats:
        """How many vehicles made each movement in this cycle.

        Loops count roads, not turns. So a road's entries are divided among the movements into it,
        in proportion to what each was expected to bring: one step of expectation-maximisation.
        """
        movements = self._movements
        turned = self._cycle_exits[movements.approach] * self.shares()
        seen = np.flatnonzero(
            (movements.to != NOWHERE) & entries_known[movements.to] & (turned > 0)
        )
        to = movements.to[seen]
        turned[seen] *= self._cycle_entries[to] / total_by(to, turned[seen])[to]
        return turned

    def shares(self) -> Floats:
        """p: each movement's part of its approach's traffic."""
        movements = self._movements
        weights = FIRST_GUESS_VEHICLES * movements.share + self._turned
        return weights / total_by(movements.approach, weights)[movements.approach]

    def outflow_per_s(self) -> Floats:
        """o, of shape (roads, 2): a column for each σ of the signal at the road's end.

        All roads share one oᵍ = Σ exits / Σ green time, and all that have a turn on red one oʳ.
        """
        counted = self._exits + FIRST_GUESS_S * FIRST_OUTFLOW_PER_S
        green, red = counted / (self._open_s + FIRST_GUESS_S)
        return np.where(self._is_open, np.where(self._is_red, red, green), 0.0)

    def flows_per_s(self) -> tuple[sparse.csr_array, Floats]:
        """F and f such that dq/dt = F σ + f, for the vehicles q on each road.

        With a⁰ and a¹ the inflow while the signal j upstream has σⱼ = +1 and -1,

            dq/dt = ½ (a⁰ + a¹) + ½ (a⁰ - a¹) σⱼ - ½ (oᵍ + oʳ) - ½ (oᵍ - oʳ) s σᵢ,

        and a = Σ o p over the movements into the road. A road that no spin feeds has its own
        mean flow for both.
        """
        outflow = self.outflow_per_s()
        gains = np.concatenate([self._turning_per_s(outflow)[self._feeds], -outflow[self._own]])
        steady = total_by(self._term_road, gains.mean(axis=1), len(outflow))
        mean_flow = self._road_exits / (self._watched_s + FIRST_GUESS_S)
        return self._matrix(gains @ SPIN_VALUES / 2), steady + mean_flow * ~self._is_fed

    def influence(self) -> sparse.csr_array:
        """Positive wherever F can be other than 0."""
        return self._matrix(np.ones(len(self._term_road)))

    def _turning_per_s(self, outflow: Floats) -> Floats:
        """Shape (movements, 2): a road's outflow, divided among its movements that may go."""
        road = self._movements.approach
        moving = self.shares()[:, np.newaxis] * self._sides.goes
        of_road = np.column_stack([total_by(road, column) for column in moving.T])
        return outflow[road] * moving / np.where(self._is_open, of_road, 1.0)[road]

    def _matrix(self, terms: Floats) -> sparse.csr_array:
        shape = (len(self._sides.s), len(self._sides.signals))
        return sparse.csr_array((terms, (self._term_road, self._term_spin)), shape)
