"""What each stop line shows: departures, waits, and how fast a queue leaves in each stage."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ampic.arrays import Flags, Floats, Ints
from ampic.estimation.faults import LoopFault
from ampic.estimation.layout import NO_LOOP, Layout, ints
from ampic.kernel import inline, kernel
from ampic.network import Lane, Network

SATURATION_PER_S = 0.5
"""First guess at the flow from a queue under priority green."""
PACE = {"G": 1.0, "O": 1.0, "g": 0.6, "s": 0.4, "o": 0.4}
"""First guess at a movement's flow under each letter, as a share of saturation."""
FREEDOM = {"r": 0, "s": 1, "o": 1, "g": 2, "G": 3, "O": 3}
"""How freely vehicles leave under each letter."""
MASK_STAGES = 62
"""How many stages fit the bits of `Service.no_better`."""
LEAST_RATE_PER_S = 0.01
"""No green is ever learned to be slower than this."""
GUESS_WEIGHT_S = 20.0
"""The first guess counts as much as this long a measurement."""
MEMORY_S = 400.0
"""Discharge rates are averaged over about this much queue time."""
BLIND_PACE = 0.7
"""With no loop to say that a queue has gone, its flow is guessed low, so that none is left."""
GAP_S = 2.7
"""A loop that is empty for this long has seen the end of the queue."""
STALL_S = 3.0
"""A vehicle that stands this long under green is held by something else."""
DOUBT_S, RECOVERY_S = 4.0, 20.0
"""Time constants with which a stalled green loses its credit, and regains it."""
TURN_S = 1.5
"""How long a turner takes to clear, given a gap."""
OWED_PER_GREEN_S = 0.2
"""Vehicles that an occupied loop is taken to miss in each second of green in which none moves."""


class Service(NamedTuple):
    """What the stages offer the lanes. Lane `l` in stage `s` is the row `start[l] + s`."""

    start: Ints
    no_better: Ints
    """Bit `t` is set if stage `t` gives none of the lane's movements more than this stage."""
    whole: Flags
    """Whether every movement of the lane has green."""
    first_rate_per_s: Floats
    yielding: Floats
    """The share of the lane's vehicles that must give way inside the junction."""
    foe_start: Ints
    """By lane."""
    foes: Ints
    """The lanes that they give way to."""


class StopLines(NamedTuple):
    seen: Flags
    """Whether the lane has a working stop-line loop."""
    occupied: Flags
    arrivals: Ints
    """Vehicles that came onto the loop in this update."""
    departures: Floats
    """Vehicles that left it."""
    gap_s: Floats
    """How long the loop had been empty before this update's arrivals, or has been."""
    stood_s: Floats
    """How long the first vehicle has stood on it. Without a loop: time since a whole green."""
    row: Ints
    """The `Service` row in force, or -1 between stages."""
    headway_s: Floats
    """Time since the last departure from a queue that is being served, or -1 if none is."""
    inside: Floats
    """Belief that a turner has passed the stop line and still waits in the junction."""
    served: Floats
    """By `Service` row: vehicles that left a standing queue..."""
    serving_s: Floats
    """...and the time that they took."""
    credit: Floats
    """By `Service` row: belief that the stage would move the first vehicle."""


def _first_guess(lane: Lane, state: str) -> float:
    """Flow from a queue. One vehicle that needs a red group blocks all behind it."""
    total = sum(m.share + 1e-6 for m in lane.movements)
    moving = [
        ((m.share + 1e-6) / total, PACE[state[m.group] if m.yields_to else "G"])
        for m in lane.movements
        if state[m.group] != "r"
    ]
    if not moving:
        return 0.0
    share = sum(weight for weight, _ in moving)
    return SATURATION_PER_S * share**3 / sum(weight / pace for weight, pace in moving)


def new_stop_lines(network: Network, layout: Layout) -> tuple[Service, StopLines]:
    rates, no_better, whole, yielding, start = [], [], [], [], [0]
    lanes_of = defaultdict(set)
    for k, lane in enumerate(network.lanes):
        for movement in lane.movements:
            lanes_of[layout.lane_signal[k], movement.group].add(k)
    foes = [
        sorted({k for m in lane.movements for g in m.yields_to for k in lanes_of[signal, g]})
        for lane, signal in zip(network.lanes, layout.lane_signal, strict=True)
    ]
    for lane, signal in zip(network.lanes, layout.lane_signal, strict=True):
        states = [stage.state for stage in network.signals[signal].stages]
        ranks = [[FREEDOM[state[m.group]] for m in lane.movements] for state in states]
        for state, own in zip(states, ranks, strict=True):
            rates.append(_first_guess(lane, state))
            worse = (all(map(int.__le__, other, own)) for other in ranks[:MASK_STAGES])
            no_better.append(sum(1 << t for t, is_worse in enumerate(worse) if is_worse))
            whole.append(min(own) > 0)
            turns = (m.share for m in lane.movements if m.yields_to and state[m.group] == "g")
            yielding.append(sum(turns) / (sum(m.share for m in lane.movements) + 1e-9))
        start.append(len(rates))
    lanes, rows = len(network.lanes), len(rates)
    service = Service(
        ints(start),
        ints(no_better),
        np.array(whole, np.bool_),
        np.array(rates, np.float64),
        np.array(yielding, np.float64),
        np.cumsum([0, *map(len, foes)]),
        ints(k for own in foes for k in own),
    )
    return service, StopLines(
        seen=np.zeros(lanes, np.bool_),
        occupied=np.zeros(lanes, np.bool_),
        arrivals=np.zeros(lanes, np.int64),
        departures=np.zeros(lanes),
        gap_s=np.zeros(lanes),
        stood_s=np.zeros(lanes),
        row=np.full(lanes, -1),
        headway_s=np.full(lanes, -1.0),
        inside=np.zeros(lanes),
        served=np.array(rates, np.float64) * GUESS_WEIGHT_S,
        serving_s=np.full(rows, GUESS_WEIGHT_S),
        credit=np.ones(rows),
    )


@kernel
def watch(
    lines: StopLines,
    service: Service,
    layout: Layout,
    counts: Ints,
    occupied: Flags,
    faults: Ints,
    owed: Floats,
    shown: Ints,
    step_s: float,
) -> None:
    """Take in one observation. `shown` is each signal's stage, or -1 between stages."""
    for lane in range(len(layout.lane_loop)):
        loop, stage = layout.lane_loop[lane], shown[layout.lane_signal[lane]]
        row = service.start[lane] + stage if stage >= 0 else -1
        if row >= 0 and lines.served[row] == 0:
            row = -1
        was_occupied = lines.occupied[lane]
        if was_occupied or lines.arrivals[lane]:
            lines.gap_s[lane] = 0.0
        lines.gap_s[lane] += step_s
        lines.seen[lane] = loop != NO_LOOP and faults[loop] == 0
        if lines.seen[lane]:
            lines.occupied[lane], lines.arrivals[lane] = occupied[loop], counts[loop]
            left = max(counts[loop] + int(was_occupied) - int(occupied[loop]), 0)
            standing = was_occupied and occupied[loop] and left == 0
            lines.departures[lane] = left
            lines.stood_s[lane] = lines.stood_s[lane] + step_s if standing else 0.0
            if standing and row >= 0 and service.whole[row]:
                owed[loop] += OWED_PER_GREEN_S * step_s
            _time_discharge(lines, lane, row, was_occupied, step_s)
        else:
            misleading = loop == NO_LOOP or faults[loop] != LoopFault.SILENT.value
            _go_blind(lines, service, lane, row, misleading, step_s)
        lines.row[lane] = row
        _judge_stall(lines, service, lane, step_s)
    for lane in range(len(layout.lane_loop)):
        _watch_turners(lines, service, lane, step_s)


@inline
def _go_blind(
    lines: StopLines, service: Service, lane: int, row: int, misleading: bool, step_s: float
) -> None:
    """A lane with no working loop. What a failing one has taught is forgotten; silence is not."""
    lines.occupied[lane], lines.arrivals[lane], lines.departures[lane] = False, 0, 0.0
    lines.headway_s[lane] = -1.0
    ever_whole = False
    for k in range(service.start[lane], service.start[lane + 1]):
        ever_whole |= service.whole[k]
        if misleading:
            lines.serving_s[k] = GUESS_WEIGHT_S
            lines.served[k] = BLIND_PACE * service.first_rate_per_s[k] * GUESS_WEIGHT_S
    served = row >= 0 and (service.whole[row] or not ever_whole)
    lines.stood_s[lane] = 0.0 if served else lines.stood_s[lane] + step_s


@inline
def _watch_turners(lines: StopLines, service: Service, lane: int, step_s: float) -> None:
    """Turners stay inside the junction for as long as oncoming vehicles keep crossing."""
    row, opposed = lines.row[lane], False
    for k in range(service.foe_start[lane], service.foe_start[lane + 1]):
        foe = service.foes[k]
        crossing = lines.occupied[foe] or lines.arrivals[foe] or lines.gap_s[foe] < GAP_S
        opposed |= lines.row[foe] >= 0 and crossing
    if row < 0 or not service.yielding[row] or not opposed:
        lines.inside[lane] *= math.exp(-step_s / TURN_S)
    if row >= 0:
        entered = lines.departures[lane] * service.yielding[row]
        lines.inside[lane] = min(lines.inside[lane] + entered, 1.0)


@inline
def _time_discharge(
    lines: StopLines, lane: int, row: int, was_occupied: bool, step_s: float
) -> None:
    """Measure flow only while a queue stands: from the start of green to the first gap."""
    if row != lines.row[lane]:
        if lines.headway_s[lane] > 0 and was_occupied:
            _add_headway(lines, lines.row[lane], 0.0, lines.headway_s[lane])
        lines.headway_s[lane] = 0.0 if row >= 0 and was_occupied else -1.0
    if row < 0:
        return
    if lines.headway_s[lane] < 0:
        if lines.stood_s[lane] > 0:
            lines.headway_s[lane] = lines.stood_s[lane]
        return
    lines.headway_s[lane] += step_s
    if lines.departures[lane]:
        _add_headway(lines, row, lines.departures[lane], lines.headway_s[lane])
        lines.headway_s[lane] = 0.0
    elif not lines.occupied[lane] and lines.gap_s[lane] >= GAP_S:
        lines.headway_s[lane] = -1.0


@inline
def _add_headway(lines: StopLines, row: int, vehicles: float, headway_s: float) -> None:
    keep = math.exp(-headway_s / MEMORY_S)
    lines.served[row] = max(
        lines.served[row] * keep + vehicles, LEAST_RATE_PER_S * lines.serving_s[row]
    )
    lines.serving_s[row] = lines.serving_s[row] * keep + headway_s


@inline
def _judge_stall(lines: StopLines, service: Service, lane: int, step_s: float) -> None:
    """A queue that stands still under green needs another group, a gap, or room ahead.

    That green, and any that offers no more, loses its credit. The credit creeps back while the
    stage is not shown, since gaps and room may come.
    """
    first, row = service.start[lane], lines.row[lane]
    moving = not lines.seen[lane] or lines.stood_s[lane] == 0
    stalled = row >= 0 and min(lines.headway_s[lane], lines.stood_s[lane]) > STALL_S
    for stage in range(service.start[lane + 1] - first):
        k = first + stage
        if moving:
            lines.credit[k] = 1.0
        elif stalled and service.no_better[row] >> stage & 1:
            lines.credit[k] *= math.exp(-step_s / DOUBT_S)
        else:
            lines.credit[k] += (1 - lines.credit[k]) * min(step_s / RECOVERY_S, 1.0)
