"""Follow each counted vehicle from its advance loop to the stop line.

A track is a vehicle's free-flow arrival time and a probability for each lane that it may be in,
the rest being that it turns off. A count at a stop line ends the track that fits best. A stop
line that stays empty is evidence against its lane, by Bayes' rule:

    P(lane) ∝ prior(lane) · P(not yet arrived | lane)

so a missed or doubled count is forgotten as soon as the queue clears, and errors cannot add up.
"""

import math
from typing import NamedTuple

import numpy as np

from ampic import tune as T
from ampic.arrays import Flags, Floats, Ints
from ampic.estimation.health import MAX_OWED_VEHICLES
from ampic.estimation.layout import Layout, floats, ints
from ampic.estimation.stop_lines import StopLines
from ampic.kernel import kernel
from ampic.network import Network

TRACKS_PER_LANE = 32
VEHICLE_M = 6.0
"""The least road that a queued vehicle takes."""
GUESS_WEIGHT = 4.0
"""The first guess at lane use counts as this many vehicles."""
MEMORY = 150.0
"""Lane use is averaged over about this many vehicles."""
LEAST_SHARE = 0.02
"""No lane, and no turning off, is ever ruled out."""
TRAVEL_GAIN = 0.05
GONE = 0.9
"""A track ends when it is this sure to have turned off."""
BLAME_DOUBT = 20.0
"""A loop is blamed for missing vehicles only as far as it has been seen to count many."""
GAP_SPREAD_S = 0.45


class Slots(NamedTuple):
    """Where things are kept, and the first guesses."""

    track_start: Ints
    """By approach."""
    odds_start: Ints
    """By approach: each track has a row with its lanes, then a last entry for turning off."""
    use_start: Ints
    """By post: a row of the same shape."""
    first_use: Floats


class Tracks(NamedTuple):
    number: Ints
    """How many each approach has, oldest first."""
    due_s: Floats
    post: Ints
    prior: Floats
    """Lane probabilities, without the evidence of the gaps now open."""
    odds: Floats
    """Lane probabilities, with it."""
    use: Floats
    """Where each post's vehicles have gone."""
    travel_s: Floats
    """By post: learned free-flow time to the stop line."""
    surprises: Floats
    """By lane: vehicles at the stop line in this update that no track explains."""
    unwatched: Floats
    """By lane: tracked vehicles that became due in this update at a stop line with no loop."""
    queued: Floats
    """By lane: tracked vehicles that are overdue."""
    coming: Floats
    """By lane: all tracked vehicles."""


def new_tracks(network: Network, layout: Layout) -> tuple[Slots, Tracks]:
    lanes = np.diff(layout.lane_start)
    room = np.where(np.diff(layout.post_start) > 0, lanes * TRACKS_PER_LANE, 0)
    first_use: list[float] = []
    use_start = [0]
    for k, approach in enumerate(network.approaches):
        shares = layout.lane_share[layout.lane_start[k] : layout.lane_start[k + 1]]
        for loop in approach.advance_loops:
            direct = floats(1.0 if lane.id in loop.lanes else 0.25 for lane in approach.lanes)
            weights = direct * (shares + 0.1)
            first_use += [*(weights / weights.sum() * loop.share), 1 - loop.share]
            use_start.append(len(first_use))
    slots = Slots(
        track_start=np.append(0, np.cumsum(room)),
        odds_start=np.append(0, np.cumsum(room * (lanes + 1))),
        use_start=ints(use_start),
        first_use=floats(first_use),
    )
    return slots, Tracks(
        np.zeros(len(lanes), np.int64),
        np.zeros(slots.track_start[-1]),
        np.zeros(slots.track_start[-1], np.int64),
        np.zeros(slots.odds_start[-1]),
        np.zeros(slots.odds_start[-1]),
        slots.first_use * GUESS_WEIGHT,
        layout.post_travel_s * 1.1,
        *np.zeros((4, lanes.sum())),
    )


class _Road(NamedTuple):
    """One approach's part of the arrays."""

    approach: int
    first_lane: int
    lanes: int
    first_track: int
    first_odds: int
    watched: bool
    """Whether all its stop lines have working loops, without which nothing can be learned."""


@kernel
def follow(
    tracks: Tracks,
    slots: Slots,
    layout: Layout,
    lines: StopLines,
    counts: Ints,
    faults: Ints,
    owed: Floats,
    surprise_share: Floats,
    now_s: float,
    step_s: float,
    X: Floats,
) -> None:
    """Take in one observation, after `lines` has."""
    for approach in range(len(tracks.number)):
        first, end = layout.lane_start[approach], layout.lane_start[approach + 1]
        watched = True
        for lane in range(first, end):
            watched &= lines.seen[lane]
        road = _Road(
            approach,
            first,
            end - first,
            slots.track_start[approach],
            slots.odds_start[approach],
            watched,
        )
        event_s = now_s - step_s / 2
        for post in range(layout.post_start[approach], layout.post_start[approach + 1]):
            loop = layout.post_loop[post]
            for _ in range(counts[loop] if faults[loop] == 0 else 0):
                _begin(tracks, slots, layout, lines, road, post, event_s)
        for lane in range(first, end):
            tracks.surprises[lane] = 0.0
            if lines.arrivals[lane] and lines.gap_s[lane] > X[T.GAP] + step_s:
                _settle(tracks, road, lane)
            for _ in range(lines.arrivals[lane]):
                announced = _arrive(
                    tracks, slots, road, lines, lane, surprise_share[lane], event_s, X
                )
                _forgive(layout, road, owed, announced)
                if not announced:
                    tracks.surprises[lane] += 1
                    _blame_posts(tracks, slots, layout, road, lane, owed)
        _weigh(tracks, slots, layout, road, lines, owed, now_s, X)


@kernel
def _begin(
    tracks: Tracks,
    slots: Slots,
    layout: Layout,
    lines: StopLines,
    road: _Road,
    post: int,
    now_s: float,
) -> None:
    """Start a track. If the road cannot hold so many, the oldest is a miscount."""
    room = slots.track_start[road.approach + 1] - road.first_track
    holds = 0.0
    for other in range(layout.post_start[road.approach], layout.post_start[road.approach + 1]):
        holds += layout.post_distance_m[other] / VEHICLE_M + 1
    holds = max(holds, road.lanes * (layout.post_distance_m[post] / VEHICLE_M + 1))
    if tracks.number[road.approach] >= min(room, holds):
        _end(tracks, road, 0)
    track = tracks.number[road.approach]
    tracks.number[road.approach] += 1
    tracks.due_s[road.first_track + track] = now_s + tracks.travel_s[post]
    tracks.post[road.first_track + track] = post
    source, row = slots.use_start[post], road.first_odds + track * (road.lanes + 1)
    total = 0.0
    for k in range(road.lanes + 1):
        total += tracks.use[source + k]
    for k in range(road.lanes + 1):
        share = tracks.use[source + k] / total + LEAST_SHARE
        tracks.prior[row + k] = share / (1 + LEAST_SHARE * (road.lanes + 1))
    if not road.watched:
        _share_unseen(tracks, slots, road, lines, source, row)
    for k in range(row, row + road.lanes + 1):
        tracks.odds[k] = tracks.prior[k]


@kernel
def _share_unseen(
    tracks: Tracks, slots: Slots, road: _Road, lines: StopLines, source: int, row: int
) -> None:
    """Turning off looks just like using a lane with no loop: split the two by the first guess."""
    unseen, guessed = (
        tracks.prior[row + road.lanes],
        slots.first_use[source + road.lanes] + LEAST_SHARE,
    )
    off = guessed
    for k in range(road.lanes):
        if not lines.seen[road.first_lane + k]:
            unseen += tracks.prior[row + k]
            guessed += slots.first_use[source + k]
    tracks.prior[row + road.lanes] = unseen * off / guessed
    for k in range(road.lanes):
        if not lines.seen[road.first_lane + k]:
            tracks.prior[row + k] = unseen * slots.first_use[source + k] / guessed


@kernel
def _end(tracks: Tracks, road: _Road, track: int) -> None:
    tracks.number[road.approach] -= 1
    last, width = tracks.number[road.approach], road.lanes + 1
    for k in range(road.first_track + track, road.first_track + last):
        tracks.due_s[k], tracks.post[k] = tracks.due_s[k + 1], tracks.post[k + 1]
    for k in range(road.first_odds + track * width, road.first_odds + last * width):
        tracks.prior[k], tracks.odds[k] = tracks.prior[k + width], tracks.odds[k + width]


@kernel
def _settle(tracks: Tracks, road: _Road, lane: int) -> None:
    """A long gap has closed: keep its evidence against the lane."""
    for track in range(tracks.number[road.approach]):
        row = road.first_odds + track * (road.lanes + 1)
        k, off = row + lane - road.first_lane, row + road.lanes
        tracks.prior[k] = tracks.odds[k] * tracks.prior[off] / tracks.odds[off]


@kernel
def _logistic(z: float) -> float:
    return 1 / (1 + math.exp(-min(max(z, -30.0), 30.0)))


@kernel
def _spread_s(tracks: Tracks, post: int, X: Floats) -> float:
    return float(X[T.SPREAD0] + X[T.SPREAD] * tracks.travel_s[post])


@kernel
def _arrive(
    tracks: Tracks,
    slots: Slots,
    road: _Road,
    lines: StopLines,
    lane: int,
    surprise_share: float,
    now_s: float,
    X: Floats,
) -> bool:
    """End the track that most likely is the vehicle now on a stop-line loop, if any is."""
    best, best_fit, none_ahead = -1, 0.003 + 0.1 * surprise_share, 1.0
    for track in range(tracks.number[road.approach]):
        k = road.first_track + track
        in_lane = tracks.odds[road.first_odds + track * (road.lanes + 1) + lane - road.first_lane]
        here = in_lane * _logistic((now_s - tracks.due_s[k]) / _spread_s(tracks, tracks.post[k], X))
        if here * none_ahead > best_fit:
            best, best_fit = track, here * none_ahead
        none_ahead *= 1 - here
    if best < 0:
        return False
    post = tracks.post[road.first_track + best]
    if lines.row[lane] >= 0 and lines.gap_s[lane] > X[T.GAP] + 1:
        late_s = now_s - tracks.due_s[road.first_track + best]
        tracks.travel_s[post] = max(
            tracks.travel_s[post] + TRAVEL_GAIN * min(max(late_s, -3.0), 3.0), 0.5
        )
    _learn_use(tracks, slots, road, post, lane - road.first_lane)
    _end(tracks, road, best)
    return True


@kernel
def _learn_use(tracks: Tracks, slots: Slots, road: _Road, post: int, went: int) -> None:
    for k in range(slots.use_start[post], slots.use_start[post + 1]):
        tracks.use[k] *= 1 - 1 / MEMORY
    tracks.use[slots.use_start[post] + went] += 1


@kernel
def _blame_posts(
    tracks: Tracks, slots: Slots, layout: Layout, road: _Road, lane: int, owed: Floats
) -> None:
    """Share an unannounced vehicle among the advance loops that might have missed it."""
    first, end = layout.post_start[road.approach], layout.post_start[road.approach + 1]
    total = BLAME_DOUBT
    for post in range(first, end):
        total += tracks.use[slots.use_start[post] + lane - road.first_lane]
    for post in range(first, end):
        usual = tracks.use[slots.use_start[post] + lane - road.first_lane]
        owed[layout.post_loop[post]] += usual / total


@kernel
def _weigh(
    tracks: Tracks,
    slots: Slots,
    layout: Layout,
    road: _Road,
    lines: StopLines,
    owed: Floats,
    now_s: float,
    X: Floats,
) -> None:
    """Apply the evidence of the open gaps, end the tracks that are gone, and sum the rest."""
    for lane in range(road.first_lane, road.first_lane + road.lanes):
        tracks.queued[lane] = tracks.coming[lane] = tracks.unwatched[lane] = 0.0
    track = 0
    while track < tracks.number[road.approach]:
        post = tracks.post[road.first_track + track]
        late_s = now_s - tracks.due_s[road.first_track + track]
        row = road.first_odds + track * (road.lanes + 1)
        off = row + road.lanes
        total = tracks.prior[off]
        for k in range(road.lanes):
            lane = road.first_lane + k
            on_its_way = 1.0
            if lines.seen[lane] and not lines.occupied[lane] and not lines.arrivals[lane]:
                braking_s = 0.0 if lines.row[lane] >= 0 else 1.5
                passed = _logistic((late_s - braking_s) / _spread_s(tracks, post, X))
                on_its_way -= passed * _logistic((lines.gap_s[lane] - X[T.GAP]) / GAP_SPREAD_S)
            tracks.odds[row + k] = tracks.prior[row + k] * on_its_way
            total += tracks.odds[row + k]
        tracks.odds[off] = tracks.prior[off]
        for k in range(row, off + 1):
            tracks.odds[k] /= total
        for k in range(road.lanes):
            lane = road.first_lane + k
            if late_s >= 0 and not lines.seen[lane] and tracks.prior[row + k] > 0:
                tracks.unwatched[lane] += tracks.odds[row + k]
                tracks.prior[off] += tracks.prior[row + k]
                tracks.odds[off] += tracks.odds[row + k]
                tracks.prior[row + k] = tracks.odds[row + k] = 0.0

        if late_s > 0 and tracks.odds[off] > GONE:
            _blame_stop_lines(slots, layout, road, post, owed)
            _learn_use(tracks, slots, road, post, road.lanes)
            _end(tracks, road, track)
            continue
        for k in range(road.lanes):
            tracks.coming[road.first_lane + k] += tracks.odds[row + k]
            if late_s >= 0:
                tracks.queued[road.first_lane + k] += tracks.odds[row + k]
        track += 1


@kernel
def _blame_stop_lines(slots: Slots, layout: Layout, road: _Road, post: int, owed: Floats) -> None:
    """Count a vanished vehicle against the stop-line loops, unless it may well have turned off."""
    row = slots.use_start[post]
    stays = 1 - slots.first_use[row + road.lanes]
    for k in range(road.lanes if road.watched else 0):
        likely = min(slots.first_use[row + k] * road.lanes + 0.3, 1.0)
        owed[layout.lane_loop[road.first_lane + k]] += likely * stays**6


@kernel
def _forgive(layout: Layout, road: _Road, owed: Floats, announced: bool) -> None:
    """Every road has driveways, so a few vehicles that come or go unseen prove nothing."""
    for post in range(layout.post_start[road.approach], layout.post_start[road.approach + 1]):
        loop = layout.post_loop[post]
        if announced and owed[loop] < MAX_OWED_VEHICLES:
            owed[loop] = max(owed[loop] - 0.1, 0.0)
    for lane in range(road.first_lane, road.first_lane + road.lanes):
        loop = layout.lane_loop[lane]
        if loop >= 0 and owed[loop] < MAX_OWED_VEHICLES:
            owed[loop] = max(owed[loop] - (0.06 if announced else 0.3), 0.0)
