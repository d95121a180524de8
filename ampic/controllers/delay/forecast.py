"""What each lane faces over the horizon: arrivals, discharge, and what its delay weighs."""

import math
from typing import NamedTuple

import numpy as np

from ampic import tune as T
from ampic.arrays import Floats, Ints
from ampic.estimation.feeds import Feeds
from ampic.estimation.layout import Layout
from ampic.estimation.queues import Queues
from ampic.estimation.stop_lines import Service, StopLines
from ampic.estimation.tracks import Slots, Tracks
from ampic.kernel import kernel

RECALL_S = 70.0
"""A lane with no working loop is taken to hold a vehicle once it has had no green this long."""
URGENT_S = 15.0
"""A wait this close to the longest allowed comes before all else, so the cabinet need not step in."""
URGENT_WEIGHT = 100.0


class Forecast(NamedTuple):
    """By lane. Second 0 is the one that begins now."""

    queue: Floats
    arrivals: Floats
    """Shape (lanes, horizon)."""
    weight: Floats
    """What a vehicle-second of delay costs."""
    rate_per_s: Floats
    """By `Service` row: how fast a queue would leave."""
    row_start: Ints
    price: Floats
    """Shape (lanes, horizon): the delay downstream, above the usual, of leaving in that second."""
    inside: Floats
    inflow: Floats
    """Scratch space: one approach's arrivals."""


def new_forecast(service: Service, horizon_s: int) -> Forecast:
    lanes = len(service.start) - 1
    return Forecast(
        queue=np.zeros(lanes),
        arrivals=np.zeros((lanes, horizon_s)),
        weight=np.ones(lanes),
        rate_per_s=np.zeros(service.start[-1]),
        row_start=service.start,
        price=np.zeros((lanes, horizon_s)),
        inside=np.zeros(lanes),
        inflow=np.zeros(horizon_s),
    )


@kernel
def predict_arrivals(
    forecast: Forecast,
    layout: Layout,
    queues: Queues,
    tracks: Tracks,
    slots: Slots,
    feeds: Feeds,
    planned: Floats,
    elapsed_s: int,
    now_s: float,
    X: Floats,
) -> None:
    """Counted vehicles first, then what upstream signals have released or plan to, then the mean.

    `planned` is each lane's departures as planned `elapsed_s` ago.
    """
    horizon = forecast.arrivals.shape[1]
    for approach in range(len(tracks.number)):
        _predict_inflow(forecast.inflow, layout, queues, feeds, planned, elapsed_s, approach)
        first, end = layout.lane_start[approach], layout.lane_start[approach + 1]
        warning_s = queues.warning_s[approach]
        for lane in range(first, end):
            forecast.queue[lane] = queues.waiting[lane]
            for t in range(horizon):
                uncounted = min(max(t + 1 - warning_s, 0.0), 1.0)
                forecast.arrivals[lane, t] = X[T.MEAN] * (
                    uncounted * queues.lane_share[lane] * forecast.inflow[t]
                    + (1 - uncounted) * queues.surprise_per_s[lane]
                )
        for track in range(tracks.number[approach]):
            due_s = tracks.due_s[slots.track_start[approach] + track] - now_s
            if due_s <= 0:
                continue
            row = slots.odds_start[approach] + track * (end - first + 1)
            due_s += X[T.EARLY]
            spread_s = X[T.A] + X[T.B] * due_s + 0.2
            arrived = 0.0
            for t in range(
                max(int(due_s - 4 * spread_s), 0), min(int(due_s + 4 * spread_s) + 1, horizon)
            ):
                part = 1 / (1 + math.exp((due_s - t - 1) / spread_s)) - arrived
                arrived += part
                for lane in range(first, end):
                    forecast.arrivals[lane, t] += part * tracks.odds[row + lane - first]


@kernel
def _predict_inflow(
    inflow: Floats,
    layout: Layout,
    queues: Queues,
    feeds: Feeds,
    planned: Floats,
    elapsed_s: int,
    approach: int,
) -> None:
    horizon, history = len(inflow), feeds.released.shape[1]
    for t in range(horizon):
        inflow[t] = feeds.background_per_s[approach]
    for feed in range(layout.feed_start[approach], layout.feed_start[approach + 1]):
        lane, travel_s = layout.feed_lane[feed], round(feeds.travel_s[feed])
        if travel_s >= history - 2:
            continue
        share = feeds.taken[feed] / feeds.offered[feed]
        for t in range(horizon):
            leaves_s = t - travel_s
            if leaves_s < 0:
                inflow[t] += share * feeds.released[lane, -1 - leaves_s]
            elif leaves_s + elapsed_s < horizon:
                inflow[t] += share * planned[lane, leaves_s + elapsed_s]
            else:
                inflow[t] += share * queues.flow_per_s[lane]


@kernel
def predict_service(
    forecast: Forecast,
    layout: Layout,
    queues: Queues,
    lines: StopLines,
    feeds: Feeds,
    max_red_s: Floats,
    X: Floats,
) -> None:
    """A long wait, or a queue about to spill back, weighs more. A full link is fed less."""
    for lane in range(len(forecast.queue)):
        waited_s = lines.stood_s[lane]
        forecast.inside[lane] = lines.inside[lane]
        if not lines.seen[lane] and waited_s > RECALL_S:
            forecast.queue[lane] = max(forecast.queue[lane], 1.0)
        fullness = queues.fullness[layout.lane_approach[lane]]
        forecast.weight[lane] = (
            1 + (waited_s / X[T.WAIT_SCALE]) ** 2 + X[T.FULL] * max(2 * fullness - 1, 0.0)
        )
        if not lines.seen[lane] and waited_s > max_red_s[layout.lane_signal[lane]] - URGENT_S:
            forecast.weight[lane] = URGENT_WEIGHT
        for row in range(forecast.row_start[lane], forecast.row_start[lane + 1]):
            forecast.rate_per_s[row] = lines.credit[row] * lines.served[row] / lines.serving_s[row]
    for feed in range(len(layout.feed_lane)):
        blocked = max(queues.fullness[layout.feed_approach[feed]] - 0.7, 0.0) / 0.3
        if blocked:
            lane = layout.feed_lane[feed]
            room = 1 - X[T.BLOCK] * blocked * feeds.taken[feed] / feeds.offered[feed]
            for row in range(forecast.row_start[lane], forecast.row_start[lane + 1]):
                forecast.rate_per_s[row] *= room
