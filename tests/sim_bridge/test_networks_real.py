"""The real programs that SUMO ships: trams, crossings, red-yellow and staggered changes."""

import shutil
from functools import cache

import pytest

from ampic.network.signal import EVERY_STEP
from sim_bridge import install
from sim_bridge.programs import read_signals
from sim_bridge.programs.files import read_lights
from tests.crossroads import scenario, shake
from tests.signals import abuse

RILSA = "sumolib/scenario/scenarios/RealWorld/RiLSA_example"
FILES = {
    "berlin": ("game/DRT", "osm.net.xml"),
    "brunswick": ("game/fokr_bs_demo", "fokr_bs.net.xml.gz", "signalPlan.add.xml"),
    "ingolstadt": ("game/fkk_in", "ingolstadt.net.xml.gz"),
    "red-yellow": ("game/grid6", "grid6.net.xml", "grid6.tll.xml"),
    **{f"rilsa{k}": (f"{RILSA}{k}", f"rilsa{k}.net.xml", f"rilsa{k}_tls.add.xml") for k in "1234"},
}


def files(name):
    folder, *names = FILES[name]
    return [install.home() / "tools" / folder / each for each in names]


@cache
def read(name):
    options = {"withInternal": True, "withPedestrianConnections": True}
    net = install.load("sumolib").net.readNet(str(files(name)[0]), **options)
    return read_signals(net, files(name))


@pytest.mark.parametrize(
    ("name", "stages"),
    [
        ("berlin", [2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 4, 4, 5, 5]),
        ("brunswick", [5]),
        ("ingolstadt", [3, 3]),
        ("red-yellow", [2] * 6),
        ("rilsa1", [2]),
        ("rilsa2", [3]),
        ("rilsa3", [3]),
        ("rilsa4", [3]),
    ],
)
def test_real_stages_are_found_and_are_safe_under_any_requests(name, stages):
    signals, left_alone = read(name)
    assert sorted(len(signal.stages) for signal in signals) == stages
    assert all("trains" in each.reason for each in left_alone)
    lights = read_lights(files(name))
    for seed, signal in enumerate(signals):
        phases = lights[signal.id].programs[lights[signal.id].active].phases
        assert {stage.state for stage in signal.stages} <= {phase.state for phase in phases}
        assert signal.order == "free"
        count = len(signal.stages)
        cycle_s = sum(
            signal.stages[k].green_s + signal.change_s(k, (k + 1) % count) for k in range(count)
        )
        assert cycle_s == sum(phase.duration_s for phase in phases)
        assert abuse(signal, seed, seconds=300, pace=EVERY_STEP).findings() == []


def test_staggered_yellows_keep_the_intergreens_of_the_guideline_example():
    (signal,), _ = read("rilsa2")
    change = signal.timing.change(0, 1)
    assert change.ends_s == {0: 0, 1: 0, 5: 1, 6: 1, 7: 1}
    assert change.starts_s == {2: 5, 3: 7}


@pytest.mark.parametrize("name", ["rilsa1", "rilsa4"])
def test_sumo_shows_what_the_cabinet_decides(tmp_path, name):
    net, programs = files(name)
    shutil.copy(net, tmp_path)
    shake(scenario(tmp_path / net.name, f'<include href="{programs}"/>', flows=()))
