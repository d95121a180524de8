"""Files as the first release wrote or read them. Never write them again."""

import shutil
from pathlib import Path

import pytest

from ampic.controllers import make_controller
from ampic.solvers.base import SolverError
from ampic.solvers.qpu.budget import Budget
from edge.journal.export import export
from edge.journal.reader import read_journal
from edge.journal.replay import replay
from edge.service.releases import Releases
from edge.service.sequence import Sequences
from edge.settings import load_network, load_site
from sim_bridge.indicators import Result
from tests.sites import START_S, rig


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("version-1"), tmp_path / "stored")


def test_a_site_and_its_network(stored):
    site = load_site(stored / "site.toml")
    assert (site.control.horizon, site.solver.qpu.reads, site.service.journal_mb) == (30, 20, 200)
    assert site.field.feeds[0].loops == {"7": "high_far"}
    assert site.field.serial[1].loop_ids == ("mill_stop",)
    network = load_network(site.network)
    assert network.loop_ids == ("high_stop", "mill_stop", "high_far")
    (signal,) = network.signals
    assert (signal.change_s(1, 0), signal.max_red_s, signal.allows(0, 2)) == (8, 150, False)


def test_a_journal(stored):
    path = stored / "journal.sqlite"
    with read_journal(path) as reader:
        rows, result = export(reader, stored), replay(reader)
    assert rows[stored / "cycles.csv"] == 60
    assert result.cycles + sum(result.skipped.values()) == 60
    with rig(path, start_s=START_S + 100) as site:
        site.run(5)
    with read_journal(path) as reader:
        assert [len(segment.rows) for segment in reader.segments()] == [60, 5]


def test_what_was_learned(stored):
    with read_journal(stored / "journal.sqlite") as reader:
        learned, network = reader.learned(), next(reader.segments()).setup.network
    controller = make_controller(network)
    assert controller.learned() != learned
    controller.recall(learned)
    assert controller.learned() == learned


def test_an_operators_releases(stored):
    assert Releases.read(stored / "releases.json") == Releases(signals={"mill": False}, others=True)


def test_the_sequence_numbers_that_were_reserved(stored):
    assert next(Sequences(stored / "sequence.json", 0)) == 9_000_000_000_000_001


def test_the_qpu_time_that_was_spent(stored):
    budget = Budget(60, stored / "budget.json", today=lambda: "2027-01-31")
    with pytest.raises(SolverError, match=r"59\.50 s of the 60 s"):
        budget.reserve(1)


def test_a_run_of_a_study(stored):
    result = Result.model_validate_json((stored / "run.json").read_bytes())
    assert (result.controller, result.simulated_s) == ("ampic", 20)
