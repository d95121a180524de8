"""`ampic check`."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli import app
from edge.cli.simulate import SetOption


@app.command()
def check(
    site: Annotated[Path, typer.Argument(help="The site file.")], overrides: SetOption = None
) -> None:
    """Validate a site and its network, and say what it would control. Touches no street.

    Example: ampic check city/site.toml
    """
    from edge.site_check import check_site

    print(*check_site(site, overrides or ()), sep="\n")
