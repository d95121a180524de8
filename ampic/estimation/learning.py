"""What the estimator has learned, as JSON data that outlives restarts, edits and releases."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ampic.arrays import Floats
from ampic.errors import InputError

if TYPE_CHECKING:
    from ampic.estimation.estimator import Estimator

VERSION = 1


def _entries(estimator: "Estimator") -> Iterator[tuple[str, str, Floats]]:
    """For each approach in turn: its id, and the name and a view of each thing learned of it.

    A name says what the value depends on, so that an edit of the network drops what it outdates.
    """
    network, layout = estimator.network, estimator.layout
    traffic, lines = estimator.traffic, estimator.lines
    tracks, feeds = estimator.tracks, estimator.feeds
    for a, approach in enumerate(network.approaches):
        stages = network.signals[layout.approach_signal[a]].stages
        for k, lane in enumerate(approach.lanes, layout.lane_start[a]):
            for name in ("flow_per_s", "surprise_per_s", "measured_s"):
                yield approach.id, f"lane {lane.id} {name}", getattr(traffic, name)[k : k + 1]
            for row, stage in enumerate(stages, estimator.service.start[k]):
                place = f"lane {lane.id} in {stage.state}"
                yield approach.id, f"{place} served", lines.served[row : row + 1]
                yield approach.id, f"{place} serving_s", lines.serving_s[row : row + 1]
        lanes = " ".join(lane.id for lane in approach.lanes)
        for k, loop in enumerate(approach.advance_loops, layout.post_start[a]):
            first, end = estimator.slots.use_start[k : k + 2]
            place = f"loop {loop.id} at {loop.distance_m:g} m"
            yield approach.id, f"{place} use of {lanes}", tracks.use[first:end]
            yield approach.id, f"{place} travel_s", tracks.travel_s[k : k + 1]
        for k in range(layout.feed_start[a], layout.feed_start[a + 1]):
            place = f"feed from {network.lanes[layout.feed_lane[k]].id}"
            for name in ("offered", "taken", "travel_s"):
                yield approach.id, f"{place} {name}", getattr(feeds, name)[k : k + 1]


def write(estimator: "Estimator") -> dict[str, Any]:
    approaches: dict[str, dict[str, list[float]]] = {}
    for approach, name, values in _entries(estimator):
        approaches.setdefault(approach, {})[name] = values.tolist()
    return {"version": VERSION, "approaches": approaches}


def read(estimator: "Estimator", learned: Mapping[str, Any]) -> None:
    if learned.get("version") != VERSION:
        raise InputError(f"learned state has version {learned.get('version')}, not {VERSION}")
    for approach, name, values in _entries(estimator):
        stored = np.array(learned["approaches"].get(approach, {}).get(name, ()), np.float64)
        if (
            stored.shape == values.shape
            and np.all(np.isfinite(stored) & (stored >= 0))
            and stored.any()
        ):
            values[:] = stored
