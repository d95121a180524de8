"""Measures one SUMO session, whoever controls its signals."""

from collections import Counter

from ampic.network import Network
from hal.audit import audit
from sim_bridge.indicators.result import Control, Detail, Result
from sim_bridge.indicators.samples import Samples
from sim_bridge.indicators.trips import Trips
from sim_bridge.session import Session


class Meter:
    """Follows every step of `session` from now on."""

    def __init__(self, session: Session, network: Network, sample_s: float) -> None:
        self._session = session
        self._network = network
        self._trips = Trips(session)
        self._samples = Samples(session, network, sample_s)
        ids = [signal.id for signal in network.signals]
        self._states = session.connection.column("trafficlight", "getRedYellowGreenState", ids)
        self._timelines: list[list[tuple[float, str]]] = [[] for _ in ids]
        session.after_step += [self._trips.step, self._samples.step, self._watch_lamps]

    def result(self, controller: str, seed: int, control: Control) -> Result:
        """To be called before the session closes."""
        session, signals = self._session, self._network.signals
        trips = self._trips.indicators()
        return Result(
            scenario=session.scenario.name,
            controller=controller,
            seed=seed,
            simulated_s=round(session.time_s - session.begin_s, 3),
            signals=len(signals),
            detail=self._detail(trips.pop("delay_percentiles_s")),
            unsafe=[
                finding
                for signal, timeline in zip(signals, self._timelines, strict=True)
                for finding in audit(signal, timeline)
            ],
            **trips,
            **self._samples.indicators(),
            **dict(control),
        )

    def _watch_lamps(self) -> None:
        """The audit is of what SUMO showed during the step, not of what it was asked to show."""
        since_s = round(self._session.time_s - self._session.step_s, 3)
        for timeline, state in zip(self._timelines, self._states(), strict=True):
            if not timeline or timeline[-1][1] != state:
                timeline.append((since_s, state))

    def _detail(self, delay_percentiles_s: list[float]) -> Detail:
        network, begin_s = self._network, self._session.begin_s
        lanes = Counter(approach.signal for approach in network.approaches for _ in approach.lanes)
        largest = max(network.signals, key=lambda signal: lanes[signal.id]).id
        timeline = self._timelines[network.signal_index[largest]]
        return Detail(
            series=self._samples.series,
            delay_percentiles_s=delay_percentiles_s,
            road_delay_s=self._samples.road_delay_s(),
            shown_signal=largest,
            shown_states=[(round(time_s - begin_s, 3), state) for time_s, state in timeline],
        )
