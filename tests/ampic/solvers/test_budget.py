import pytest

from ampic.solvers.base import SolverError
from ampic.solvers.qpu.budget import Budget


@pytest.fixture
def path(tmp_path):
    return tmp_path / "budget.json"


def test_the_real_time_replaces_the_estimate_and_outlives_a_restart(path):
    budget = Budget(1.0, path, lambda: "monday")
    budget.reserve(0.9)
    budget.settle(0.5)
    budget.reserve(0.25)  # and a crash before the answer
    restarted = Budget(1.0, path, lambda: "monday")
    with pytest.raises(SolverError, match=r"over budget: 0\.75 s of the 1 s"):
        restarted.reserve(0.3)
    restarted.reserve(0.25)


def test_a_new_day_opens_an_allowance_and_a_clock_stepped_back_does_not(path):
    day = "monday"
    budget = Budget(1.0, path, lambda: day)
    budget.reserve(1.0)
    day = "tuesday"
    budget.reserve(0.5)
    day = "monday"
    with pytest.raises(SolverError, match="over budget"):
        budget.reserve(0.1)


@pytest.mark.parametrize(
    "text", ["", "[]", '{"version": 2}', '{"version": 1, "spent_s": {"monday": NaN}}']
)
def test_a_damaged_file_is_set_aside_and_counts_as_a_spent_day(path, text):
    path.write_text(text)
    with pytest.raises(SolverError, match="could not be read"):
        Budget(1.0, path, lambda: "monday").reserve(0.1)
    assert path.with_suffix(".damaged").read_text() == text
    with pytest.raises(SolverError, match="over budget"):
        Budget(1.0, path, lambda: "monday").reserve(0.1)
    Budget(1.0, path, lambda: "tuesday").reserve(0.1)


def test_nothing_is_spent_that_cannot_be_recorded(path):
    budget = Budget(1.0, path)
    path.mkdir()
    with pytest.raises(SolverError, match="cannot write"):
        budget.reserve(1.0)
    path.rmdir()
    budget.reserve(1.0)
