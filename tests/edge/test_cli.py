import os
import subprocess
import sys

import typer.main

from ampic.network import Network
from edge.cli import app
from edge.version import AMPIC_VERSION
from tests.junctions import approach, signal
from tests.sites import write_site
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


def test_check_compiles_nothing_prints_any_name_and_lists_yellow_traps(tmp_path):
    roads = [approach("left", 0, yields_to=[1]), approach("oncoming", 1)]
    network = Network(signals=[signal("gGr", "rrG", "rGr")], approaches=roads)
    words = [
        sys.executable,
        "-m",
        "edge",
        "check",
        write_site(tmp_path, 'name = "Koln\\u00df"\n[field.mqtt]', network),
    ]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cold"), "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(words, capture_output=True, encoding="utf-8", check=True, env=cold)
    assert done.stdout.startswith("Kolnß: live mode")
    assert done.stdout.endswith("forbidden_moves:\n  x: [[0, 2]]\n")
    assert not list(tmp_path.rglob("*.nbi"))
