import subprocess
import sys

import typer.main

from edge.cli import app
from edge.version import AMPIC_VERSION
from tests.studies import command


def test_every_command_has_an_example_in_its_help():
    assert command("--version").out == f"ampic {AMPIC_VERSION}\n"
    commands = typer.main.get_command(app).commands
    assert len(commands) > 10
    assert [name for name in commands if f"Example: ampic {name}" not in commands[name].help] == []


def test_help_loads_none_of_the_heavy_libraries():
    words = [sys.executable, "-X", "importtime", "-m", "edge", "--help"]
    imports = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pydantic", "sumolib"}
