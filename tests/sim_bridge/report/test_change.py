from types import SimpleNamespace

import numpy as np
import pytest

from sim_bridge.report.change import Change
from sim_bridge.report.study import Group


def test_the_interval_covers_the_true_change_95_times_in_100():
    random = np.random.default_rng(1)
    covered = 0
    for _ in range(2000):
        demand = random.normal(1, 0.1, 5)
        before, after = (mean * demand * random.normal(1, 0.05, 5) for mean in (100, 70))
        low, high = Change.between(before, after).bounds
        covered += low <= -30 <= high
    assert covered / 2000 == pytest.approx(0.95, abs=0.015)


def test_no_fall_exceeds_100_per_cent():
    assert -100 < Change.between([300, 100], [10, 20]).bounds[0] < -92.5


@pytest.mark.parametrize(
    ("after", "outcome", "words"),
    [
        ([50, 55, 45], "better", "delay fell by 50%"),
        ([105, 115.5, 94.5], "worse", "delay rose by 5.0%"),
        ([104, 100, 92], "noise", "any change in delay is within the noise"),
        ([100, 110, 90], "noise", "any change in delay is within the noise"),
    ],
)
def test_plain_words(after, outcome, words):
    results = {
        label: {k: SimpleNamespace(delay_s=s, stops=None, co2_kg=0) for k, s in enumerate(delays_s)}
        for label, delays_s in (("fixed", [100, 110, 90]), ("ampic", after))
    }
    group = Group({}, results)
    assert group.change("ampic", "delay_s").outcome == outcome
    assert group.verdict("ampic") == f"With ampic in place of the own plan, {words}."


def test_one_seed_gives_no_interval_and_a_zero_baseline_no_change():
    assert Change.between([100], [50]).outcome == "untested"
    assert Change.between([0, 0], [1, 2]) is None
