"""Each signal's best plan that holds its stage now, and its best that switches now.

A plan is a sequence of stages, tried on a point-queue model in steps of one second:

    q(t + 1) = max(q(t) + arrivals(t) - rate(t), 0)
    cost = Σₜ γᵗ Σ_lanes weight · (q(t) + STOP_S · stops(t)) + γᴴ · (cost of what is left)

The search is a forward dynamic programme. It keeps one plan for each time and stage at which the
signal is free to change, and from each either holds a second or changes.
"""

from typing import NamedTuple

import numpy as np

from ampic import tune as T
from ampic.arrays import Floats, Ints
from ampic.controllers.delay.forecast import Forecast
from ampic.controllers.delay.timing import Signals, Timing
from ampic.kernel import inline, kernel

HOLD, SWITCH = 0, 1
TARGETS = 2
"""How many next stages are tried at each later change. The first change tries all."""
FINE_S = 8
"""Beyond this, changes are tried every other second."""
YELLOW_USED_S = 1
NEGLIGIBLE = 1e-2


class Plans(NamedTuple):
    """The first axis is HOLD or SWITCH."""

    cost: Floats
    """Shape (2, signals). Infinite for a signal that cannot switch."""
    target: Ints
    """By signal: the stage that it would switch to."""
    departures: Floats
    """Shape (2, lanes, horizon)."""
    margin: Floats
    """Shape (2, lanes, horizon): the delay that one more arrival in that second would add."""


class Table(NamedTuple):
    """Scratch space for one signal. A plan is known by the (time, stage) at which it ends."""

    cost: Floats
    score: Floats
    """The cost, with an estimate for the queues left."""
    queues: Floats
    parent: Ints
    trial: Floats
    rate: Floats
    """Shape (stages, lanes), for the lanes that have any traffic."""
    lanes: Ints
    appeal: Floats
    path: Ints
    discount: Floats
    elapsed_s: Floats
    """The sum of `discount` before each second."""
    arrived: Floats
    """Shape (lanes, horizon + 1): arrivals before each second..."""
    red_cost: Floats
    """...and their cost up to then, if none could leave."""


class _Move(NamedTuple):
    old: int
    new: int
    begin_s: int
    green_s: int
    index: int
    """Its place among its signal's moves."""


def new_plans(signals: Signals, horizon_s: int) -> tuple[Plans, Table]:
    count, lanes = len(signals.max_red_s), len(signals.lanes)
    stages, width = np.diff(signals.stage_start).max(), np.diff(signals.lane_start).max()
    discount = T.X[T.GAMMA] ** np.arange(horizon_s + 1)
    plans = Plans(
        cost=np.zeros((2, count)),
        target=np.zeros(count, np.int64),
        departures=np.zeros((2, lanes, horizon_s)),
        margin=np.zeros((2, lanes, horizon_s)),
    )
    return plans, Table(
        cost=np.zeros((horizon_s + 1, stages)),
        score=np.zeros((horizon_s + 1, stages)),
        queues=np.zeros((horizon_s + 1, stages, width)),
        parent=np.zeros((horizon_s + 1, stages, 2), np.int64),
        trial=np.zeros(width),
        rate=np.zeros((stages, width)),
        lanes=np.zeros(width, np.int64),
        appeal=np.zeros(stages),
        path=np.zeros((horizon_s + 2, 2), np.int64),
        discount=discount,
        elapsed_s=np.cumsum(discount) - discount,
        arrived=np.zeros((width, horizon_s + 1)),
        red_cost=np.zeros((width, horizon_s + 1)),
    )


@kernel
def search(
    plans: Plans,
    table: Table,
    signals: Signals,
    timing: Timing,
    forecast: Forecast,
    lean: Floats,
    side: Floats,
    cycle_s: int,
    X: Floats,
) -> None:
    """`lean[signal, t] · side[stage]` is an extra cost of being in or bound for a stage."""
    horizon = forecast.arrivals.shape[1]
    for signal in range(len(plans.target)):
        plans.cost[HOLD, signal], plans.cost[SWITCH, signal] = 0.0, np.inf
        if not timing.can_switch[signal]:
            continue
        first, end = signals.stage_start[signal], signals.stage_start[signal + 1]
        lanes = _gather(plans, table, signals, forecast, signal, X)
        start = _move(
            signals, signal, timing.old[signal], timing.new[signal], timing.begin_s[signal]
        )
        plans.target[signal] = start.new
        for choice in range(2):
            free_s = timing.free_s[signal]
            if choice == HOLD:
                free_s = max(free_s + 1, round(timing.lag_s[signal]) + cycle_s)
            free_s = min(free_s, horizon - 1)
            last = _solve(
                table,
                signals,
                forecast,
                signal,
                lanes,
                start,
                free_s,
                choice,
                lean[signal],
                side[first:end],
                X,
            )
            if last >= 0:
                plans.cost[choice, signal] = table.score[horizon, last]
                following = _trace(
                    plans, table, signals, forecast, signal, lanes, start, last, choice, X
                )
                if choice == SWITCH:
                    plans.target[signal] = following


@kernel
def _gather(
    plans: Plans, table: Table, signals: Signals, forecast: Forecast, signal: int, X: Floats
) -> int:
    """List the signal's lanes that have any traffic, with their rates. Return how many."""
    lanes = 0
    for k in range(signals.lane_start[signal], signals.lane_start[signal + 1]):
        lane = signals.lanes[k]
        arrived = cost = 0.0
        for t in range(forecast.arrivals.shape[1]):
            arrivals = forecast.arrivals[lane, t]
            arrived += arrivals
            cost += table.discount[t] * (forecast.weight[lane] * arrived + X[T.STOP] * arrivals)
            table.arrived[lanes, t + 1], table.red_cost[lanes, t + 1] = arrived, cost
            plans.departures[HOLD, lane, t] = plans.margin[HOLD, lane, t] = 0.0
            plans.departures[SWITCH, lane, t] = plans.margin[SWITCH, lane, t] = 0.0
        if forecast.queue[lane] + arrived > NEGLIGIBLE:
            table.lanes[lanes] = lane
            for stage in range(forecast.row_start[lane + 1] - forecast.row_start[lane]):
                table.rate[stage, lanes] = forecast.rate_per_s[forecast.row_start[lane] + stage]
            lanes += 1
    return lanes


@inline
def _move(signals: Signals, signal: int, old: int, new: int, t: int) -> _Move:
    stages = signals.stage_start[signal + 1] - signals.stage_start[signal]
    index = old * stages + new
    return _Move(old, new, t, t + signals.change_s[signals.move_start[signal] + index], index)


@kernel
def _solve(
    table: Table,
    signals: Signals,
    forecast: Forecast,
    signal: int,
    lanes: int,
    start: _Move,
    free_s: int,
    choice: int,
    lean: Floats,
    side: Floats,
    X: Floats,
) -> int:
    """Fill the table. Return the stage in which the best plan ends, or -1 if there is none."""
    horizon, stages = forecast.arrivals.shape[1], len(side)
    for t in range(horizon + 1):
        for stage in range(stages):
            table.score[t, stage] = np.inf
    for k in range(lanes):
        table.trial[k] = forecast.queue[table.lanes[k]]
        if start.green_s < -2 and table.trial[k] < 1:
            table.trial[k] -= (1 - table.trial[k]) * _spare(table.rate[start.new, k])
    cost = _run(table, signals, forecast, lanes, start, 0, free_s, lean, side, X)
    _keep(table, forecast, lanes, start, free_s, cost, -1, X)

    for t in range(free_s, horizon):
        forced = choice == SWITCH and t == free_s
        next_s = _on_grid(t + 1, free_s, horizon)
        for stage in range(stages):
            if table.score[t, stage] == np.inf or _rank(table.score[t], stages, stage) >= X[T.BEAM]:
                continue
            if not forced:
                hold = _move(signals, signal, stage, stage, t)
                _extend(table, signals, forecast, lanes, hold, next_s, lean, side, X)
            _rate_targets(table, signals, forecast, signal, lanes, stage, t, X)
            for new in range(stages if t <= free_s + FINE_S or t % 2 == 0 else 0):
                if table.appeal[new] < np.inf and (
                    t == free_s or _rank(table.appeal, stages, new) < TARGETS
                ):
                    move = _move(signals, signal, stage, new, t)
                    end_s = move.green_s + signals.stay_s[signals.move_start[signal] + move.index]
                    _extend(
                        table, signals, forecast, lanes, move, min(end_s, horizon), lean, side, X
                    )

    for stage in range(stages):
        if table.score[horizon, stage] < np.inf and not _rank(table.score[horizon], stages, stage):
            return stage
    return -1


@inline
def _on_grid(t: int, free_s: int, horizon: int) -> int:
    """Holds go to every second at first, then to every other."""
    return min(t + t % 2 if t > free_s + FINE_S else t, horizon)


@inline
def _rank(values: Floats, count: int, k: int) -> int:
    """How many of the first `count` values come before the kth, least first."""
    before = 0
    for other in range(count):
        before += values[other] < values[k] or (values[other] == values[k] and other < k)
    return before


@kernel
def _rate_targets(
    table: Table,
    signals: Signals,
    forecast: Forecast,
    signal: int,
    lanes: int,
    stage: int,
    t: int,
    X: Floats,
) -> None:
    """Set `appeal` to minus the vehicles that each next stage could soon serve."""
    stages = signals.stage_start[signal + 1] - signals.stage_start[signal]
    for new in range(stages):
        allowed = signals.allowed[signals.move_start[signal] + stage * stages + new]
        table.appeal[new] = 0.0 if allowed else np.inf
    for k in range(lanes if stages > TARGETS + 1 else 0):
        lane = table.lanes[k]
        soon_s = min(t + 8, forecast.arrivals.shape[1])
        vehicles = (
            max(table.queues[t, stage, k], 0.0) + table.arrived[k, soon_s] - table.arrived[k, t]
        )
        for new in range(stages):
            table.appeal[new] -= forecast.weight[lane] * min(vehicles, 10 * table.rate[new, k])


@kernel
def _extend(
    table: Table,
    signals: Signals,
    forecast: Forecast,
    lanes: int,
    move: _Move,
    end_s: int,
    lean: Floats,
    side: Floats,
    X: Floats,
) -> None:
    t = move.begin_s
    for k in range(lanes):
        table.trial[k] = table.queues[t, move.old, k]
    cost = table.cost[t, move.old]
    for k in range(lanes if move.old != move.new else 0):
        lane = table.lanes[k]
        if signals.strands[signals.lane_move_start[lane] + move.index]:
            inside = forecast.inside[lane] * X[T.F] ** t + X[T.G] * min(
                max(table.trial[k], 0.0), 1.0
            )
            cost += table.discount[t] * X[T.STRAND] * min(inside, 1.0)
    cost += _run(table, signals, forecast, lanes, move, t, end_s, lean, side, X)
    _keep(table, forecast, lanes, move, end_s, cost, t, X)


@kernel
def _keep(
    table: Table,
    forecast: Forecast,
    lanes: int,
    move: _Move,
    t: int,
    cost: float,
    parent_s: int,
    X: Floats,
) -> None:
    """Store the trial plan, if it is the best that ends at its time and stage."""
    left = 0.0
    for k in range(lanes):
        queue, rate = max(table.trial[k], 0.0), table.rate[move.new, k]
        wait_s = X[T.RED_WAIT] * max(1 - rate / 0.25, 0.0) + max(move.green_s - t, 0)
        left += forecast.weight[table.lanes[k]] * queue * (wait_s + (1.0 + X[T.C]) * queue)
    score = cost + table.discount[t] * left
    if score < table.score[t, move.new]:
        table.score[t, move.new], table.cost[t, move.new] = score, cost
        table.parent[t, move.new, 0], table.parent[t, move.new, 1] = parent_s, move.old
        for k in range(lanes):
            table.queues[t, move.new, k] = table.trial[k]


@inline
def _spare(rate: float) -> float:
    """An empty lane under green saves up to one vehicle's capacity, kept as a negative queue."""
    return min(1 - rate, 2 * rate)


@inline
def _turns(signals: Signals, lane: int, move: _Move) -> tuple[int, int]:
    """When a move takes right of way from a lane, and when it gives it."""
    row = signals.lane_move_start[lane] + move.index
    return move.begin_s + signals.ends_s[row], move.begin_s + signals.starts_s[row]


@kernel
def _run(
    table: Table,
    signals: Signals,
    forecast: Forecast,
    lanes: int,
    move: _Move,
    from_s: int,
    to_s: int,
    lean: Floats,
    side: Floats,
    X: Floats,
) -> float:
    """Advance the trial queues, and return the cost of that time."""
    cost = 0.0
    for k in range(lanes):
        old, new = table.rate[move.old, k], table.rate[move.new, k]
        t = from_s
        if old != new and t <= move.green_s:
            end_s, start_s = _turns(signals, table.lanes[k], move)
            if new < old:
                end_s = min(max(end_s + YELLOW_USED_S, t), to_s)
                cost += _serve(table, forecast, k, old, t, end_s, X)
                t = end_s
            else:
                start_s = min(max(start_s, t), to_s)
                cost += _serve(table, forecast, k, old, t, start_s, X)
                t = start_s
        cost += _serve(table, forecast, k, new, t, to_s, X)
    for t in range(from_s, to_s):
        cost += table.discount[t] * lean[t] * side[move.new]
    return cost


@inline
def _serve(
    table: Table, forecast: Forecast, k: int, rate: float, from_s: int, to_s: int, X: Floats
) -> float:
    """Advance one trial queue at a steady rate, and return the cost."""
    if to_s <= from_s:
        return 0.0
    lane, queue, stop_s = table.lanes[k], table.trial[k], X[T.STOP]
    weight = forecast.weight[lane]
    if rate == 0:  # most lanes, most of the time: sums made beforehand give the answer
        before = max(queue, 0.0) - table.arrived[k, from_s]
        table.trial[k] = before + table.arrived[k, to_s]
        span_s = table.elapsed_s[to_s] - table.elapsed_s[from_s]
        return float(weight * before * span_s + table.red_cost[k, to_s] - table.red_cost[k, from_s])
    cost, spare = 0.0, _spare(rate)
    queue = max(queue, -spare)
    for t in range(from_s, to_s):
        arrivals = forecast.arrivals[lane, t]
        waiting = max(queue, 0.0) + arrivals
        queue = max(queue + (arrivals - rate), -spare)
        left = max(queue, 0.0)
        cost += table.discount[t] * (
            weight * left
            + stop_s * arrivals * min(left, 1.0)
            + forecast.price[lane, t] * (waiting - left)
        )
    table.trial[k] = queue
    return cost


@kernel
def _trace(
    plans: Plans,
    table: Table,
    signals: Signals,
    forecast: Forecast,
    signal: int,
    lanes: int,
    start: _Move,
    last: int,
    choice: int,
    X: Floats,
) -> int:
    """Write out the best plan's departures and margins. Return the first stage it changes to."""
    horizon = forecast.arrivals.shape[1]
    changes, t, stage = 0, horizon, last
    while table.parent[t, stage, 0] >= 0:
        t, old = table.parent[t, stage, 0], table.parent[t, stage, 1]
        if old != stage:
            table.path[changes, 0], table.path[changes, 1] = t, stage
            changes += 1
        stage = old

    for k in range(lanes):
        lane = table.lanes[k]
        departures, margin = plans.departures[choice, lane], plans.margin[choice, lane]
        move, pending, queue = start, changes, forecast.queue[lane]
        for t in range(horizon):
            if pending and table.path[pending - 1, 0] == t:
                pending -= 1
                move = _move(signals, signal, move.new, table.path[pending, 1], t)
            end_s, start_s = _turns(signals, lane, move)
            old, new = table.rate[move.old, k], table.rate[move.new, k]
            rate = old if t < (end_s + YELLOW_USED_S if new < old else start_s) else new
            queue += forecast.arrivals[lane, t]
            departures[t] = min(queue, rate)
            queue -= departures[t]
            margin[t] = min(queue, 1.0) if rate > 0 else 1.0  # the odds of having to wait
        wait_s = X[T.RED_WAIT] / 2
        for t in range(horizon - 1, -1, -1):
            wait_s = margin[t] * (1 + wait_s)
            margin[t] = wait_s + X[T.STOP] * margin[t]
    return int(table.path[changes - 1, 1]) if changes else start.new


@kernel
def adopt(chosen: Floats, both: Floats, choices: Ints, elapsed_s: int) -> None:
    """Take each lane's series from the plan chosen. With no choice (-1), the last plan runs on."""
    horizon = chosen.shape[1]
    for lane in range(len(choices)):
        mean = 0.0
        for t in range(horizon):
            mean += chosen[lane, t] / horizon
        for t in range(horizon):
            if choices[lane] >= 0:
                chosen[lane, t] = both[choices[lane], lane, t]
            else:
                chosen[lane, t] = chosen[lane, t + elapsed_s] if t + elapsed_s < horizon else mean
