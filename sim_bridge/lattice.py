"""The paper's model city: a square lattice, with trips between random intersections."""

import random
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path

from ampic.errors import InputError
from sim_bridge.install import run_program
from sim_bridge.maps import Demand

SPEED_LIMIT_M_S = 13.89
CYCLE_S = 60
YELLOW_S = 3
ALL_RED_S = 3
SIZES = range(3, 151)
"""Corners have no signal, so a smaller lattice would have none at all."""
BLOCKS_M = (30, 5000)

NET_FILE = "lattice.net.xml"
ROUTE_FILE = "lattice.rou.xml"


def write_lattice(
    folder: Path,
    size: int,
    rate_per_s: float,
    block_m: float = 200.0,
    duration_s: float = 3600.0,
    seed: int = 1,
) -> Path:
    """Write a SUMO scenario of `size` x `size` intersections, and return its .sumocfg.

    Roads have one lane each way. Vehicles start at even intervals, each between two different
    intersections drawn uniformly, on the route that duarouter finds.
    """
    _check(size, block_m)
    demand = Demand(rate_per_s, duration_s, seed)
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        _build_roads(work, size, block_m)
        _route_trips(work, _trips(size, demand))
        config = folder / "lattice.sumocfg"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name in (NET_FILE, ROUTE_FILE):
                shutil.copyfile(work / name, folder / name)
            _write_xml(config, "configuration", _options(duration_s))
        except OSError as error:
            raise InputError(f"{folder}: cannot write there: {error.strerror}") from error
    return config


def _check(size: int, block_m: float) -> None:
    if size not in SIZES:
        raise InputError(f"a lattice's size must be from {SIZES[0]} to {SIZES[-1]}, not {size}")
    if not BLOCKS_M[0] <= block_m <= BLOCKS_M[1]:
        raise InputError(f"a block must be from {BLOCKS_M[0]} to {BLOCKS_M[1]} m, not {block_m:g}")


def _build_roads(work: Path, size: int, block_m: float) -> None:
    run_program(
        "netconvert",
        f"--node-files={_write_xml(work / 'nodes.xml', 'nodes', _nodes(size, block_m))}",
        f"--edge-files={_write_xml(work / 'edges.xml', 'edges', _edges(size))}",
        f"--output-file={work / NET_FILE}",
        f"--tls.cycle.time={CYCLE_S}",
        f"--tls.yellow.time={YELLOW_S}",
        f"--tls.allred.time={ALL_RED_S}",
        "--no-turnarounds",
        about=Path(NET_FILE),
    )


def _route_trips(work: Path, trips: Iterable[str]) -> None:
    run_program(
        "duarouter",
        f"--net-file={work / NET_FILE}",
        f"--route-files={_write_xml(work / 'trips.xml', 'routes', trips)}",
        f"--output-file={work / ROUTE_FILE}",
        "--junction-taz",
        about=Path(ROUTE_FILE),
    )


def _nodes(size: int, block_m: float) -> Iterator[str]:
    for x, y in product(range(size), repeat=2):
        kind = "priority" if {x, y} <= {0, size - 1} else "traffic_light"
        yield f'<node id="n{x}_{y}" x="{x * block_m}" y="{y * block_m}" type="{kind}"/>'


def _edges(size: int) -> Iterator[str]:
    for x, y in product(range(size), repeat=2):
        for to_x, to_y in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
            if 0 <= to_x < size and 0 <= to_y < size:
                start, end = f"n{x}_{y}", f"n{to_x}_{to_y}"
                road = f'numLanes="1" speed="{SPEED_LIMIT_M_S}"'
                yield f'<edge id="{start}-{end}" from="{start}" to="{end}" {road}/>'


def _trips(size: int, demand: Demand) -> Iterator[str]:
    junctions = [f"n{x}_{y}" for x, y in product(range(size), repeat=2)]
    draw = random.Random(demand.seed)
    for number in range(max(1, round(demand.rate_per_s * demand.duration_s))):
        start, end = draw.sample(junctions, 2)
        depart = f'depart="{number / demand.rate_per_s:.2f}"'
        yield f'<trip id="{number}" {depart} fromJunction="{start}" toJunction="{end}"/>'


def _options(duration_s: float) -> list[str]:
    return [
        f'<net-file value="{NET_FILE}"/>',
        f'<route-files value="{ROUTE_FILE}"/>',
        '<begin value="0"/>',
        f'<end value="{duration_s}"/>',
    ]


def _write_xml(path: Path, root: str, elements: Iterable[str]) -> Path:
    """Line by line, since the trips may be millions."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f"<{root}>\n")
        file.writelines(f"    {element}\n" for element in elements)
        file.write(f"</{root}>\n")
    return path
