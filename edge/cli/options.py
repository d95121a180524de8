"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SiteFile = Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site file.")]
ScenarioFile = Annotated[
    Path | None,
    typer.Argument(help="A .sumocfg, or a site file that names one. Default: a small lattice."),
]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override any setting.")
]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
