"""What one signal's departures cost at the next.

Signal i's plan puts a price mᵢ(t) on one more arrival in second t. Measured from its mean, so that
holding a vehicle back beyond the horizon earns nothing, the departures dⱼ of a neighbour cost

    Tᵢⱼ(σᵢ, σⱼ) = TRUST · Σₜ γᵗ · share · dⱼ(t | σⱼ) · mᵢ(t + travel | σᵢ)

Each signal's search already pays last cycle's prices, which covers the parts of this 2 x 2 table
that depend on one spin. What remains is Jᵢⱼ = (T₊₊ - T₊₋ - T₋₊ + T₋₋) / 4.
"""

from typing import NamedTuple

import numpy as np

from ampic.arrays import Floats, Ints
from ampic.controllers.delay.plans import HOLD, SWITCH, Plans
from ampic.controllers.delay.queue_model import DISCOUNT
from ampic.estimation.feeds import Feeds
from ampic.estimation.layout import Layout
from ampic.estimation.queues import Queues
from ampic.kernel import kernel

TRUST = 0.3
"""How much of a price is paid: the next signal will bend its plan to what comes."""


class Links(NamedTuple):
    pairs: Ints
    """Shape (pairs, 2): the signals that feed one another."""
    feed_pair: Ints
    """Each feed's pair, or -1 within one signal."""


def link(layout: Layout) -> Links:
    ends = np.column_stack(
        [layout.lane_signal[layout.feed_lane], layout.approach_signal[layout.feed_approach]]
    )
    between = ends[:, 0] != ends[:, 1]
    pairs, index = np.unique(np.sort(ends[between], axis=1), axis=0, return_inverse=True)
    feed_pair = np.full(len(ends), -1)
    feed_pair[between] = index.ravel()
    return Links(pairs, feed_pair)


@kernel
def set_prices(
    price: Floats, margin: Floats, layout: Layout, queues: Queues, feeds: Feeds, elapsed_s: int
) -> None:
    """Price each lane's departures by `margin`, from the plans chosen `elapsed_s` ago."""
    horizon = price.shape[1]
    for lane in range(len(price)):
        for t in range(horizon):
            price[lane, t] = 0.0
    for feed in range(len(layout.feed_lane)):
        source, approach = layout.feed_lane[feed], layout.feed_approach[feed]
        ahead_s = round(feeds.travel_s[feed]) + elapsed_s
        if ahead_s >= horizon:
            continue
        for lane in range(layout.lane_start[approach], layout.lane_start[approach + 1]):
            share = TRUST * queues.lane_share[lane] * feeds.taken[feed] / feeds.offered[feed]
            mean = 0.0
            for t in range(ahead_s, horizon):
                mean += margin[lane, t] / (horizon - ahead_s)
            for t in range(ahead_s, horizon):
                price[source, t - ahead_s] += share * (margin[lane, t] - mean)


@kernel
def couple(
    j: Floats, links: Links, plans: Plans, layout: Layout, queues: Queues, feeds: Feeds
) -> None:
    """Add each pair's coupling to `j`."""
    horizon = plans.margin_s.shape[2]
    for feed in range(len(layout.feed_lane)):
        pair = links.feed_pair[feed]
        if (
            pair < 0
            or max(
                plans.cost[SWITCH, links.pairs[pair, 0]], plans.cost[SWITCH, links.pairs[pair, 1]]
            )
            == np.inf
        ):
            continue
        source, approach = layout.feed_lane[feed], layout.feed_approach[feed]
        travel_s = round(feeds.travel_s[feed])
        for lane in range(layout.lane_start[approach], layout.lane_start[approach + 1]):
            share = TRUST * queues.lane_share[lane] * feeds.taken[feed] / feeds.offered[feed]
            for t in range(travel_s, horizon):
                left_s = t - travel_s
                more = (
                    plans.departures[SWITCH, source, left_s]
                    - plans.departures[HOLD, source, left_s]
                )
                dearer = plans.margin_s[SWITCH, lane, t] - plans.margin_s[HOLD, lane, t]
                j[pair] += DISCOUNT**left_s * share * more * dearer / 4
