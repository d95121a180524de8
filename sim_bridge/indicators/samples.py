"""The indicators that need every vehicle's state, and so are sampled."""

import math
from typing import Any

import numpy as np

from ampic.controllers.paper.bias import Bias
from ampic.network import Network
from sim_bridge.indicators.result import Series
from sim_bridge.roads import RoadCounter
from sim_bridge.session import Session

STANDING_M_S = 0.1
SIGNALS_PER_SAMPLE_S = 10
"""A large network's samples cost more, and each of them is less noisy, so it gets fewer."""
LONGEST_SAMPLE_S = 10
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class Samples:
    """One sample in each `sample_s`, at an offset that never repeats: samples at even intervals
    would keep meeting a fixed plan at the same few points of its cycle."""

    def __init__(self, session: Session, network: Network, sample_s: float | None) -> None:
        self.series = Series()
        self._session = session
        usual_s = min(max(len(network.signals) // SIGNALS_PER_SAMPLE_S, 1), LONGEST_SAMPLE_S)
        self._window_steps = max(1, round((sample_s or usual_s) / session.step_s))
        self._steps = 0
        net = session.scenario.net
        roads = [edge for edge in net.getEdges() if not edge.getFunction()]
        self._road_index = {road.getID(): k for k, road in enumerate(roads)}
        self._limits_m_s = np.array([road.getSpeed() for road in roads], np.float64)
        self._lost_vehicles = np.zeros(len(roads))  # Σ (1 - v / limit) over vehicles and samples
        self._counter = RoadCounter(net, network)
        self._bias = Bias(network)

    def step(self) -> None:
        window, offset = divmod(self._steps, self._window_steps)
        self._steps += 1
        if offset == int(window * GOLDEN_RATIO % 1 * self._window_steps):
            self._sample()

    def indicators(self) -> dict[str, Any]:
        series = self.series
        co2_g_s = _mean(series.co2_g_s)
        return {
            "speed_m_s": _mean(series.speed_m_s),
            "road_speed_m_s": _mean(series.road_speed_m_s),
            "waiting_ratio": _mean(series.waiting_ratio),
            "co2_g_s": co2_g_s,
            "co2_kg": co2_g_s * self._steps * self._session.step_s / 1000,
            "squared_bias": _mean(series.squared_bias),
        }

    def road_delay_s(self) -> dict[str, float]:
        lost_s = self._lost_vehicles * self._window_steps * self._session.step_s
        return {road: round(lost_s[k]) for road, k in self._road_index.items() if lost_s[k] >= 1}

    def _sample(self) -> None:
        session, series = self._session, self.series
        vehicle = session.sumo.vehicle
        names = vehicle.getIDList()
        speeds = np.array(list(map(vehicle.getSpeed, names)), np.float64)
        roads = np.array([self._road_index.get(vehicle.getRoadID(n), -1) for n in names], np.int64)
        co2_mg_s = sum(max(0.0, rate) for rate in map(vehicle.getCO2Emission, names))
        series.time_s.append(round(session.time_s - session.begin_s, 3))
        series.vehicles.append(len(names))
        series.speed_m_s.append(float(speeds.mean()) if names else None)
        series.waiting_ratio.append(float((speeds < STANDING_M_S).mean()) if names else None)
        series.co2_g_s.append(co2_mg_s / 1000)
        series.squared_bias.append(self._bias.squared(self._counter.count(session.sumo)))

        roads, speeds, limits = roads[roads >= 0], speeds[roads >= 0], self._limits_m_s
        vehicles = np.bincount(roads, minlength=len(limits))
        total = np.bincount(roads, speeds, len(limits))
        means = np.where(vehicles > 0, total / np.maximum(vehicles, 1), limits)  # as the paper's
        series.road_speed_m_s.append(float(means.mean()))
        np.add.at(self._lost_vehicles, roads, np.maximum(1 - speeds / limits[roads], 0))


def _mean(values: list[float] | list[float | None]) -> float:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else 0.0
