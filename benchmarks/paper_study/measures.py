"""The indicators, and their means over seeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from statistics import mean, stdev

from benchmarks.paper_study.experiments import Case
from sim_bridge.indicators import Result

Measured = dict[Case, list[Result]]
"""An experiment's cases, each with the results that it has so far."""


@dataclass(frozen=True)
class Indicator:
    field: str
    title: str
    decimals: int

    def mean(self, results: Sequence[Result]) -> float:
        """NaN if there is none."""
        values = self._values(results)
        return mean(values) if values else math.nan

    def standard_error(self, results: Sequence[Result]) -> float:
        """NaN if there are fewer than two."""
        values = self._values(results)
        return stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan

    def _values(self, results: Sequence[Result]) -> list[float]:
        return [value for value in map(attrgetter(self.field), results) if value is not None]


SPEED = Indicator("speed_m_s", "Speed (m/s)", 2)
ROAD_SPEED = Indicator("road_speed_m_s", "Road speed (m/s)", 2)
WAITING = Indicator("waiting_ratio", "Waiting ratio", 2)
CO2 = Indicator("co2_g_s", "CO2 (g/s)", 0)
BIAS = Indicator("squared_bias", "Squared bias", 0)
DELAY = Indicator("delay_s", "Delay (s)", 0)
TELEPORTS = Indicator("teleports", "Teleports", 0)
SOLVE = Indicator("timing.solve_ms_mean", "Solve (ms)", 1)

PAPERS_FOUR = (SPEED, WAITING, CO2, BIAS)


def of_controller(measured: Measured, controller: str) -> Measured:
    return {case: results for case, results in measured.items() if case.controller == controller}


def paper_over_local(measured: Measured, case: Case, indicator: Indicator) -> float:
    """The ratio of the two controllers' means in the city of `case`."""
    here = {c.controller: results for c, results in measured.items() if c.city == case.city}
    return indicator.mean(here["paper"]) / indicator.mean(here["local"])
