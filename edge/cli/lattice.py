"""`ampic lattice`."""

from typing import Annotated

import typer

from edge.cli import app
from edge.cli.options import OutFolder


@app.command()
def lattice(
    out: OutFolder,
    size: Annotated[int, typer.Option(help="Intersections along each side.")] = 10,
    rate: Annotated[float, typer.Option(help="Vehicles that start each second.")] = 2.0,
    block: Annotated[float, typer.Option(help="Metres between intersections.")] = 200.0,
    duration: Annotated[float, typer.Option(help="Seconds of demand.")] = 3600.0,
    seed: Annotated[int, typer.Option(help="Seeds the trips.")] = 1,
) -> None:
    """Write the paper's model city as a SUMO scenario, and print its path.

    Example: ampic lattice --size 10 --rate 2 --out city
    """
    from sim_bridge.lattice import write_lattice

    print(write_lattice(out, size, rate, block, duration, seed))
