"""Which runs stand behind each of the paper's claims."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

PAPER_RIVALS = ("paper", "local", "random", "pattern")
YARDSTICKS = ("actuated", "ampic")
SOLVERS = {
    "steepest descent": "dwave.samplers:SteepestDescentSolver",  # the paper's own greedy solver
    "greedy": "greedy",
    "anneal": "anneal",
}
CENTRAL_SCALED_RATE = 0.3
"""Where the paper finds that free flow turns to congestion."""
PUBLISHED_BLOCK_M, PUBLISHED_CYCLE_S = 200, 7
"""What the authors' published horizon runs use, where their text says 100 m and 60 s."""


@dataclass(frozen=True)
class City:
    size: int
    scaled_rate: float
    """The paper's p̃: vehicles a second, divided by √N."""
    duration_s: int
    block_m: int = 100

    @property
    def rate_per_s(self) -> float:
        return self.scaled_rate * self.size


@dataclass(frozen=True)
class Case:
    """One row of a table: a city and a controller, run once for each seed."""

    city: City
    controller: str
    seeds: int
    cycle_s: int | None = None
    horizon: int = 1
    solver: str | None = None
    max_red: bool = True
    """False lifts the cabinets' limit on red time, which the paper does not have."""

    def settings(self) -> list[str]:
        settings = [f"control.controller={self.controller}"]
        if self.controller in PAPER_RIVALS:
            chain = SOLVERS[self.solver or "anneal"]
            settings += ["control.paper.exact_counts=true", f"control.horizon={self.horizon}"]
            settings += [f'solver.chain=["{chain}"]', "solver.presolve=false"]
        if self.cycle_s:
            settings.append(f"control.cycle_s={self.cycle_s}")
        return settings


@dataclass(frozen=True)
class Mode:
    size: int
    """Of the lattice in every experiment but that on size."""
    seeds: int
    duration_s: int
    long_duration_s: int
    """For the experiment over time."""
    scaled_rates: tuple[float, ...]
    sizes: tuple[int, ...]
    large_scaled_rates: tuple[float, ...]
    """For lattices larger than `size`, which also get only one seed."""
    horizons: tuple[int, ...]


QUICK = Mode(5, 1, 600, 600, (0.15, 0.3), (5, 7), (0.15, 0.3), (1, 3))
FULL = Mode(
    size=10,
    seeds=2,
    duration_s=1200,
    long_duration_s=3600,
    scaled_rates=(0.1, 0.2, 0.3, 0.4, 0.55),
    sizes=(5, 10, 15, 25),
    large_scaled_rates=(0.2, 0.3, 0.4),
    horizons=(1, 2, 4, 6, 10),
)


def experiments(mode: Mode) -> dict[str, list[Case]]:
    """By name, in the order in which they run. Cases that they share run once."""
    city = City(mode.size, CENTRAL_SCALED_RATE, mode.duration_s)
    long_run = replace(city, duration_s=mode.long_duration_s)
    paper = Case(city, "paper", mode.seeds)
    yardsticks = [Case(city, name, mode.seeds) for name in YARDSTICKS]
    return {
        "time": [Case(long_run, name, mode.seeds) for name in PAPER_RIVALS + YARDSTICKS],
        "rate": [
            Case(replace(city, scaled_rate=rate), name, mode.seeds)
            for rate in mode.scaled_rates
            for name in PAPER_RIVALS + YARDSTICKS
        ],
        "solver": [replace(paper, solver=name) for name in SOLVERS if name != "anneal"]
        + [paper, *yardsticks],
        "max-red": [
            Case(city, name, mode.seeds, max_red=max_red)
            for name in PAPER_RIVALS
            for max_red in (True, False)
        ],
        "horizon": list(_horizons(mode, city)),
        "size": list(_sizes(mode)),
    }


def _horizons(mode: Mode, city: City) -> Iterator[Case]:
    published = replace(city, block_m=PUBLISHED_BLOCK_M)
    for where, cycle_s in ((city, None), (published, PUBLISHED_CYCLE_S)):
        yield from (Case(where, "paper", mode.seeds, cycle_s, k) for k in mode.horizons)
        yield Case(where, "local", mode.seeds, cycle_s)
        yield from (Case(where, name, mode.seeds) for name in YARDSTICKS)


def _sizes(mode: Mode) -> Iterator[Case]:
    for size in mode.sizes:
        large = size > mode.size
        for rate in mode.large_scaled_rates if large else mode.scaled_rates:
            for name in ("paper", "local", *YARDSTICKS):
                yield Case(City(size, rate, mode.duration_s), name, 1 if large else mode.seeds)
