"""Both formulations control a simulated street, with the stand-in answering the real client."""

import json
import subprocess
import sys

import pytest

from sim_bridge.lattice import write_lattice


@pytest.mark.parametrize(("controller", "cycle_s"), [("ampic", 2), ("paper", 20)])
def test_simulate_runs_with_the_stand_in_answering(tmp_path, controller, cycle_s):
    scenario = write_lattice(tmp_path, 3, 0.5, duration_s=120)
    settings = [
        "solver.qpu.stand_in=true",
        "solver.presolve=false",
        f"control.cycle_s={cycle_s}",
    ]
    command = ["simulate", str(scenario), "--json", f"--controller={controller}"]
    run = subprocess.run(
        [sys.executable, "-m", "edge", *command, *(f"--set={setting}" for setting in settings)],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    shares = json.loads(run.stdout)["solver_shares"]
    assert shares["qpu stand-in"] > 0
    assert "qpu" not in shares
    assert "embedded in ampic-stand-in" in run.stderr
