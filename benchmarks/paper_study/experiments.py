"""Which runs stand behind each of the paper's claims."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

PAPER_RIVALS = ("paper", "local", "random", "pattern")
YARDSTICKS = ("actuated", "ampic")
GREEDY_SOLVERS = {
    "steepest descent": "dwave.samplers:SteepestDescentSolver",  # the paper's own greedy solver
    "greedy": "greedy",
}
CENTRAL_SCALED_RATE = 0.3
"""Where the paper finds that free flow turns to congestion."""
OVER_TIME_SCALED_RATE = 0.22
"""At 10 x 10, about the 2.22 vehicles a second of the paper's figure over time."""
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
    """One of GREEDY_SOLVERS, in place of annealing."""
    max_red: bool = True
    """False lifts the cabinets' limit on red time, which the paper does not have."""

    def settings(self) -> list[str]:
        settings = [f"control.controller={self.controller}"]
        if self.controller in PAPER_RIVALS:
            chain = GREEDY_SOLVERS[self.solver] if self.solver else "anneal"
            settings += ["control.paper.exact_counts=true", f"control.horizon={self.horizon}"]
            settings += [f'solver.chain=["{chain}"]', "solver.presolve=false"]
        if self.cycle_s:
            settings.append(f"control.cycle_s={self.cycle_s}")
        return settings


@dataclass(frozen=True)
class Mode:
    """A run's cost grows with the vehicles in it, so long, large and jammed ones get one seed."""

    size: int
    """Of the lattice in every experiment but that on size."""
    seeds: int
    duration_s: int
    long_duration_s: int
    """For the experiment over time."""
    scaled_rates: tuple[float, ...]
    scaled_rates_by_size: dict[int, tuple[float, ...]]
    horizons: tuple[int, ...]

    def case(self, size: int, scaled_rate: float, controller: str) -> Case:
        costly = size > self.size or scaled_rate > CENTRAL_SCALED_RATE
        return Case(
            City(size, scaled_rate, self.duration_s), controller, 1 if costly else self.seeds
        )


QUICK = Mode(
    size=5,
    seeds=1,
    duration_s=600,
    long_duration_s=600,
    scaled_rates=(0.22, 0.3),
    scaled_rates_by_size={5: (0.22, 0.3), 7: (0.22, 0.3)},
    horizons=(1, 3),
)
FULL = Mode(
    size=10,
    seeds=2,
    duration_s=1200,
    long_duration_s=3600,
    scaled_rates=(0.1, 0.2, 0.3, 0.4),
    scaled_rates_by_size={
        5: (0.1, 0.2, 0.3, 0.4, 0.55),
        10: (0.1, 0.2, 0.3, 0.4, 0.55),
        25: (0.2, 0.4),
    },
    horizons=(1, 3, 6, 10),
)


def experiments(mode: Mode) -> dict[str, list[Case]]:
    """By name. Cases that they share run once."""
    everyone = PAPER_RIVALS + YARDSTICKS
    paper = mode.case(mode.size, CENTRAL_SCALED_RATE, "paper")
    long_run = City(mode.size, OVER_TIME_SCALED_RATE, mode.long_duration_s)
    return {
        "time": [Case(long_run, name, seeds=1) for name in everyone],
        "rate": [
            mode.case(mode.size, rate, name) for rate in mode.scaled_rates for name in everyone
        ],
        "size": [
            mode.case(size, rate, name)
            for size, rates in mode.scaled_rates_by_size.items()
            for rate in rates
            for name in ("paper", "local", *YARDSTICKS)
        ],
        "horizon": list(_horizons(mode, paper.city)),
        "solver": [
            *(replace(paper, solver=name) for name in GREEDY_SOLVERS),
            *(replace(paper, controller=name) for name in ("paper", *YARDSTICKS)),
        ],
        "max-red": [
            replace(paper, controller=name, max_red=max_red)
            for name in PAPER_RIVALS
            for max_red in (True, False)
        ],
    }


def _horizons(mode: Mode, city: City) -> Iterator[Case]:
    published = replace(city, block_m=PUBLISHED_BLOCK_M)
    for where, cycle_s in ((city, None), (published, PUBLISHED_CYCLE_S)):
        yield from (Case(where, "paper", mode.seeds, cycle_s, k) for k in mode.horizons)
        yield Case(where, "local", mode.seeds, cycle_s)
        yield from (Case(where, name, mode.seeds) for name in YARDSTICKS)
