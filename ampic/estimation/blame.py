"""Hold an approach's loops against one another: what one counts, another should."""

from ampic.arrays import Floats
from ampic.estimation.health import MAX_OWED_VEHICLES
from ampic.estimation.layout import Layout
from ampic.estimation.tracks import Road, Slots, Tracks, end
from ampic.kernel import inline

BLAME_DOUBT_VEHICLES = 20.0
"""An advance loop is blamed only as far as it has been seen to count more vehicles than this."""
LEAST_BLAME_VEHICLES = 0.3
"""A vanished vehicle counts this much even against a lane that it was unlikely to take."""
CERTAINTY = 6
"""It counts by (the share that cannot turn off) to this power: almost only where none can."""
MATCH_PARDON_VEHICLES, SURPRISE_PARDON_VEHICLES = 0.06, 0.3
"""What a loop is let off for each vehicle at the stop line that was announced, or was not."""


@inline
def blame_posts(
    tracks: Tracks, slots: Slots, layout: Layout, road: Road, lane: int, owed: Floats
) -> None:
    """Share an unannounced vehicle among the advance loops that might have missed it."""
    first, last = layout.post_start[road.approach], layout.post_start[road.approach + 1]
    total = BLAME_DOUBT_VEHICLES
    for post in range(first, last):
        total += tracks.use[slots.use_start[post] + lane - road.first_lane]
    for post in range(first, last):
        usual = tracks.use[slots.use_start[post] + lane - road.first_lane]
        owed[layout.post_loop[post]] += usual / total


@inline
def blame_stop_lines(slots: Slots, layout: Layout, road: Road, post: int, owed: Floats) -> None:
    """Count a vanished vehicle against the stop-line loops, unless it may well have turned off."""
    row = slots.use_start[post]
    stays = 1 - slots.first_use[row + road.lanes]
    for k in range(road.lanes if road.watched else 0):
        likely = min(slots.first_use[row + k] * road.lanes + LEAST_BLAME_VEHICLES, 1.0)
        owed[layout.lane_loop[road.first_lane + k]] += likely * stays**CERTAINTY


@inline
def forgive(layout: Layout, road: Road, owed: Floats, announced: bool) -> None:
    """Every road has driveways, so a few vehicles that come or go unseen prove nothing."""
    for post in range(layout.post_start[road.approach], layout.post_start[road.approach + 1]):
        loop = layout.post_loop[post]
        if announced and owed[loop] < MAX_OWED_VEHICLES:
            owed[loop] = max(owed[loop] - MATCH_PARDON_VEHICLES, 0.0)
    for lane in range(road.first_lane, road.first_lane + road.lanes):
        loop = layout.lane_loop[lane]
        if loop >= 0 and owed[loop] < MAX_OWED_VEHICLES:
            owed[loop] = max(
                owed[loop] - (MATCH_PARDON_VEHICLES if announced else SURPRISE_PARDON_VEHICLES), 0.0
            )


@inline
def retract(tracks: Tracks, layout: Layout, road: Road, post: int, owed: Floats) -> None:
    """Drop the vehicles that a chattering loop has made up, and the blame for their vanishing."""
    for track in range(tracks.number[road.approach] - 1, -1, -1):
        if tracks.post[road.first_track + track] == post:
            end(tracks, road, track)
            for lane in range(road.first_lane, road.first_lane + road.lanes):
                if layout.lane_loop[lane] >= 0:
                    owed[layout.lane_loop[lane]] = 0.0
