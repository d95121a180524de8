"""The `ampic` command.

Each module here imports the product only inside its commands, so that `--help` is quick.
"""

import importlib
import io
import logging
import pkgutil
import sys
from typing import Annotated

import typer

from ampic.errors import AmpicError

app = typer.Typer(
    help="Central control of a city's traffic signals.\n\nExample: ampic demo --out demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich would double the time that --help takes
    context_settings={"terminal_width": 102},  # so that no example is broken over two lines
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from edge.version import AMPIC_VERSION

        print(f"ampic {AMPIC_VERSION}")
        raise typer.Exit


@app.callback()
def _start(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release.")
    ] = False,
) -> None:
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")


def load_commands() -> None:
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        importlib.import_module(module.name)  # registers its commands on `app`


def main() -> None:
    load_commands()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale lacks is no error
        encoding = "utf-8" if sys.stdout.encoding == "ascii" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        app(prog_name="ampic")
    except AmpicError as error:
        print(f"ampic: {error}", file=sys.stderr)
        sys.exit(2)
