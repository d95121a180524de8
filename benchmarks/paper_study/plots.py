"""The paper's figures, redrawn from these runs."""

from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ampic.arrays import Floats
from ampic.controllers.paper import PaperController
from benchmarks.paper_study import measures
from benchmarks.paper_study.experiments import Case
from benchmarks.paper_study.measures import (
    CO2,
    DELAY,
    PAPERS_FOUR,
    SPEED,
    WAITING,
    Indicator,
    Measured,
)
from sim_bridge.indicators import Result
from sim_bridge.lattice import SPEED_LIMIT_M_S

STYLES = {
    "paper": ("#0072b2", "-"),
    "local": ("#e69f00", "-."),
    "random": ("#009e73", ":"),
    "pattern": ("#d55e00", "--"),
    "actuated": ("#777777", "--"),
    "ampic": ("#000000", "-"),
}
WINDOW_S = 120
"""Series are averaged over this long, as in the paper."""
WIDTH_IN, ROW_IN = 10.0, 2.6


def _time(measured: Measured) -> Figure:
    figure, (row,) = _panels(1, len(PAPERS_FOUR))
    for axes, indicator in zip(row, PAPERS_FOUR, strict=True):
        for case, results in measured.items():
            if results:
                means = np.mean([_windows(result, indicator) for result in results], axis=0)
                minutes = (np.arange(len(means)) + 0.5) * WINDOW_S / 60
                colour, dashes = STYLES[case.controller]
                axes.plot(minutes, means, color=colour, linestyle=dashes, label=case.controller)
        _label(axes, "Time (min)", indicator)
    return _with_legend(figure, row[0])


def _rate(measured: Measured) -> Figure:
    figure, (row,) = _panels(1, len(PAPERS_FOUR))
    for axes, indicator in zip(row, PAPERS_FOUR, strict=True):
        _curves(axes, measured, indicator, lambda case: case.city.rate_per_s)
        _label(axes, "Vehicles a second", indicator)
    return _with_legend(figure, row[0])


def _size(measured: Measured) -> Figure:
    sizes = list(dict.fromkeys(case.city.size for case in measured))
    figure, (top, bottom) = _panels(2, len(sizes))
    for axes, size in zip(top, sizes, strict=True):
        of_size = {case: results for case, results in measured.items() if case.city.size == size}
        _curves(axes, of_size, SPEED, lambda case: case.city.scaled_rate)
        _label(axes, "Scaled rate", SPEED)
        axes.set(title=f"{size} x {size}", xlim=top[0].get_xlim(), ylim=(0, SPEED_LIMIT_M_S))
    colours = matplotlib.colormaps["plasma"](np.linspace(0.6, 0, len(sizes)))
    for axes, indicator in zip(bottom, (SPEED, WAITING, CO2, DELAY), strict=False):
        for size, colour in zip(sizes, colours, strict=True):
            cases = [c for c in measures.of_controller(measured, "paper") if c.city.size == size]
            ratios = [measures.paper_over_local(measured, case, indicator) for case in cases]
            rates = [case.city.scaled_rate for case in cases]
            axes.plot(rates, ratios, ".-", color=colour, label=f"{size} x {size}")
        axes.axhline(1, color="#bbbbbb", linewidth=1)
        name = indicator.title.partition(" (")[0]
        axes.set(xlabel="Scaled rate", ylabel=f"{name}, paper / local")
    return _with_legend(figure, top[0], bottom[0])


def _horizon(measured: Measured) -> Figure:
    cities = list(dict.fromkeys(case.city for case in measured))
    figure, rows = _panels(len(cities), len(PAPERS_FOUR))
    for row, city in zip(rows, cities, strict=True):
        here = {case: results for case, results in measured.items() if case.city == city}
        paper = measures.of_controller(here, "paper")
        for axes, indicator in zip(row, PAPERS_FOUR, strict=True):
            _curves(axes, paper, indicator, lambda case: case.horizon)
            for case, results in here.items():
                if case not in paper and results:
                    (colour, dashes), name = STYLES[case.controller], case.controller
                    axes.axhline(indicator.mean(results), color=colour, ls=dashes, label=name)
            _label(axes, "Horizon (cycles)", indicator)
            axes.set_xticks([case.horizon for case in paper])
        cycle_s = next(iter(paper)).cycle_s or PaperController.default_cycle_s
        row[0].set_title(f"{city.block_m} m blocks, {cycle_s:g} s cycle", loc="left")
    return _with_legend(figure, rows[0][0])


PLOTS = {"time": _time, "rate": _rate, "size": _size, "horizon": _horizon}


def save(figure: Figure, path: Path) -> None:
    """As SVG, with text kept as text. The same runs give the same file."""
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "paper"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def _panels(rows: int, columns: int) -> tuple[Figure, list[list[Axes]]]:
    figure = Figure((WIDTH_IN, ROW_IN * rows + 0.3), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).tolist()


def _curves(
    axes: Axes, measured: Measured, indicator: Indicator, position: Callable[[Case], float]
) -> None:
    for name, (colour, dashes) in STYLES.items():
        points = [
            (position(case), indicator.mean(results), indicator.standard_error(results))
            for case, results in measures.of_controller(measured, name).items()
            if results
        ]
        if points:
            x, y, error = np.transpose(points)
            axes.errorbar(
                x, y, np.nan_to_num(error), color=colour, ls=dashes, marker=".", label=name
            )


def _windows(result: Result, indicator: Indicator) -> Floats:
    series = result.detail.series
    values = np.array(getattr(series, indicator.field), np.float64)
    window = (np.array(series.time_s) // WINDOW_S).astype(int)
    whole = range(int(result.simulated_s // WINDOW_S))
    return np.array([np.nanmean(values[window == number]) for number in whole])


def _label(axes: Axes, x_title: str, indicator: Indicator) -> None:
    axes.set(xlabel=x_title, ylabel=indicator.title)
    axes.spines[["top", "right"]].set_visible(False)


def _with_legend(figure: Figure, *panels: Axes) -> Figure:
    entries: Sequence[tuple[object, str]] = [
        entry for axes in panels for entry in zip(*axes.get_legend_handles_labels(), strict=True)
    ]
    if entries:
        handles, labels = zip(*entries, strict=True)
        figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    return figure
