"""Find approaches whose loops are all dead, so that none of them can show up the others."""

import math

from ampic.arrays import Floats, Ints
from ampic.estimation.feeds import GUESS_WEIGHT_VEHICLES, Feeds
from ampic.estimation.health import MAX_OWED_VEHICLES
from ampic.estimation.layout import NO_LOOP, Layout
from ampic.estimation.queues import FLOW_MEMORY_S, Queues
from ampic.estimation.stop_lines import StopLines
from ampic.kernel import inline, kernel

MAX_UNHEARD_VEHICLES = 12.0
"""The loops have failed once this many vehicles should have come, with no count at all..."""
FED_SILENCE_S, OUTER_SILENCE_S = 300.0, 900.0
"""...for this long, behind another signal or not. Real traffic comes in bursts, with long lulls."""
FAILED = math.inf


@kernel
def listen(
    unheard: Floats,
    layout: Layout,
    lines: StopLines,
    queues: Queues,
    feeds: Feeds,
    counts: Ints,
    owed: Floats,
    step_s: float,
) -> None:
    """Add to each approach's `unheard` what upstream signals and its usual flow should bring."""
    for approach in range(len(unheard)):
        first = layout.lane_start[approach]
        heard = listening = False
        silent_s = math.inf
        for lane in range(first, layout.lane_start[approach + 1]):
            loop = layout.lane_loop[lane]
            heard |= lines.occupied[lane] or (loop != NO_LOOP and counts[loop] > 0)
            silent_s = min(silent_s, lines.gap_s[lane])
            listening |= lines.seen[lane]
        for post in range(layout.post_start[approach], layout.post_start[approach + 1]):
            heard |= counts[layout.post_loop[post]] > 0

        was_failed = unheard[approach] == FAILED
        if heard:
            unheard[approach] = 0.0
            if was_failed:
                _set_owed(owed, layout, approach, 0.0)
        elif listening and not was_failed:
            guessed = queues.measured_s[first] < FLOW_MEMORY_S
            doubtful_per_s = feeds.background_per_s[approach] if guessed else 0.0
            unheard[approach] += (feeds.inflow_per_s[approach] - doubtful_per_s) * step_s
            fed = layout.feed_start[approach + 1] > layout.feed_start[approach]
            too_long = silent_s > (FED_SILENCE_S if fed else OUTER_SILENCE_S)
            if too_long and unheard[approach] >= MAX_UNHEARD_VEHICLES:
                unheard[approach] = FAILED
                _set_owed(owed, layout, approach, MAX_OWED_VEHICLES)
                # The silence has taught that none come.
                for feed in range(layout.feed_start[approach], layout.feed_start[approach + 1]):
                    feeds.offered[feed] = GUESS_WEIGHT_VEHICLES
                    feeds.taken[feed] = GUESS_WEIGHT_VEHICLES * layout.feed_share[feed]


@inline
def _set_owed(owed: Floats, layout: Layout, approach: int, vehicles: float) -> None:
    for lane in range(layout.lane_start[approach], layout.lane_start[approach + 1]):
        if layout.lane_loop[lane] != NO_LOOP:
            owed[layout.lane_loop[lane]] = vehicles
    for post in range(layout.post_start[approach], layout.post_start[approach + 1]):
        owed[layout.post_loop[post]] = vehicles
