"""Each experiment's numbers, as a Markdown table."""

import math
from collections.abc import Callable, Mapping, Sequence

from benchmarks.paper_study import measures
from benchmarks.paper_study.experiments import Case
from benchmarks.paper_study.measures import (
    BIAS,
    CO2,
    DELAY,
    PAPERS_FOUR,
    ROAD_SPEED,
    SOLVE,
    SPEED,
    TELEPORTS,
    WAITING,
    Indicator,
    Measured,
)
from sim_bridge.indicators import Result

NOT_MEASURED = "-"


def _time(measured: Measured) -> str:
    return _by_case(measured, {}, (*PAPERS_FOUR, ROAD_SPEED, DELAY, TELEPORTS))


def _rate(measured: Measured) -> str:
    names = list(dict.fromkeys(case.controller for case in measured))
    rows = [
        [
            indicator.title,
            f"{city.rate_per_s:g}",
            *(_cell(indicator, results) for case, results in measured.items() if case.city == city),
        ]
        for indicator in (SPEED, CO2, BIAS)
        for city in dict.fromkeys(case.city for case in measured)
    ]
    return _markdown(["", "Vehicles/s", *(f"`{name}`" for name in names)], rows)


def _size(measured: Measured) -> str:
    names = list(dict.fromkeys(case.controller for case in measured))
    compared = {"Speed": SPEED, "Waiting": WAITING, "CO2": CO2}
    rows = [
        [
            f"{case.city.size} x {case.city.size}",
            f"{case.city.scaled_rate:g}",
            *(_number(measures.paper_over_local(measured, case, i), 2) for i in compared.values()),
            *(_cell(DELAY, results) for c, results in measured.items() if c.city == case.city),
        ]
        for case in measures.of_controller(measured, "paper")
    ]
    ratios = [f"{title}, `paper` / `local`" for title in compared]
    return _markdown(["Size", "p̃", *ratios, *(f"Delay (s), `{name}`" for name in names)], rows)


def _horizon(measured: Measured) -> str:
    keys = {
        "Block (m)": lambda case: str(case.city.block_m),
        "Horizon": lambda case: str(case.horizon) if case.controller == "paper" else "",
    }
    return _by_case(measured, keys, (*PAPERS_FOUR, ROAD_SPEED, DELAY))


def _solver(measured: Measured) -> str:
    keys = {"Solver": lambda case: (case.solver or "anneal") if case.controller == "paper" else ""}
    return _by_case(measured, keys, (*PAPERS_FOUR, DELAY, SOLVE))


def _max_red(measured: Measured) -> str:
    keys = {"Limit on red": lambda case: "120 s" if case.max_red else "none"}
    return _by_case(measured, keys, (SPEED, CO2, DELAY, TELEPORTS))


TABLES = {
    "time": _time,
    "rate": _rate,
    "size": _size,
    "horizon": _horizon,
    "solver": _solver,
    "max-red": _max_red,
}


def _by_case(
    measured: Measured, keys: Mapping[str, Callable[[Case], str]], indicators: Sequence[Indicator]
) -> str:
    rows = [
        [
            f"`{case.controller}`",
            *(key(case) for key in keys.values()),
            *(_cell(indicator, results) for indicator in indicators),
        ]
        for case, results in measured.items()
    ]
    return _markdown(["Controller", *keys, *(indicator.title for indicator in indicators)], rows)


def _cell(indicator: Indicator, results: Sequence[Result]) -> str:
    text = _number(indicator.mean(results), indicator.decimals)
    error = indicator.standard_error(results)
    return text if math.isnan(error) else f"{text} ± {_number(error, indicator.decimals)}"


def _number(value: float, decimals: int) -> str:
    return NOT_MEASURED if math.isnan(value) else f"{value:,.{decimals}f}"


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
