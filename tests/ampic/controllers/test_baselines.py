from dataclasses import replace

import numpy as np
import pytest

from ampic.controllers import ControlSettings, make_controller
from ampic.network import Network, Stage
from ampic.network.lattice import lattice_network
from ampic.observation import Observation

ONE_ARM_EACH = tuple(Stage(state="rrr" * arm + "GGG" + "rrr" * (3 - arm)) for arm in range(4))


def baseline(name, network, seed=0, **settings):
    settings = ControlSettings(controller=name, paper={"exact_counts": True}, **settings)
    return make_controller(network, settings, seed)


def ask(controller, time_s=0.0, counts=0, shown=0):
    network = controller.network
    observation = replace(
        Observation.quiet(network, time_s),
        stages=np.full(len(network.signals), shown),
        road_counts=np.zeros(len(network.approaches)) + counts,
    )
    return controller.decide(observation, solve=None).stages.tolist()


def four_stages(**changes):
    cross = lattice_network(1)
    signal = cross.signals[0].model_copy(update={"stages": ONE_ARM_EACH, **changes})
    return Network(signals=[signal], approaches=cross.approaches)


@pytest.mark.parametrize(
    ("counts", "shown", "stage"),
    [([3, 2, 0, 0], 1, 0), ([3, 2, 0, 2], 0, 1), ([1, 2, 3, 2], 0, 0), ([1, 2, 3, 2], 1, 1)],
)
def test_local_serves_the_fuller_side_and_stays_on_a_tie(counts, shown, stage):
    assert ask(baseline("local", lattice_network(1)), counts=counts, shown=shown) == [stage]


def test_a_decision_is_held_for_a_cycle_despite_jitter_and_gaps():
    controller = baseline("local", lattice_network(1))
    north, east = [5, 0, 0, 0], [0, 5, 0, 0]
    assert (controller.cycle_s, controller.period_s) == (60, 1)
    assert ask(controller, 1000.0, north) == [0]
    assert ask(controller, 1059.1, east) == [0]
    assert ask(controller, 1059.9, east) == [1]
    assert ask(controller, 1250.0, north) == [0]
    assert ask(controller, 1299.0, east) == [0]
    assert ask(controller, 1300.0, east) == [1]


def test_pattern_switches_every_second_cycle():
    controller = baseline("pattern", lattice_network(1), cycle_s=2)
    assert [ask(controller, second)[0] for second in range(10)] == [0] * 4 + [1] * 4 + [0] * 2


def test_random_switches_half_the_time_by_its_seed():
    def run(seed):
        controller = baseline("random", lattice_network(4), seed, cycle_s=1)
        return np.array([ask(controller, second) for second in range(100)])

    assert np.mean(np.diff(run(1), axis=0) != 0) == pytest.approx(0.5, abs=0.05)
    assert np.array_equal(run(1), run(1))
    assert not np.array_equal(run(1), run(2))


@pytest.mark.parametrize(("counts", "stage"), [([1, 2, 5, 3], 2), ([4, 4, 0, 0], 1)])
def test_max_pressure_serves_the_longest_queue_and_stays_on_a_tie(counts, stage):
    assert ask(baseline("max-pressure", four_stages()), counts=counts, shown=1) == [stage]


@pytest.mark.parametrize(("ahead", "stage"), [(0, 1), (20, 0)])
def test_max_pressure_does_not_feed_a_full_road(ahead, stage):
    network = lattice_network(2, signals=2)
    counts = {"0_0.north": 4, "0_0.west": 8, "1_0.west": ahead}
    counts = [counts.get(approach.id, 0) for approach in network.approaches]
    assert ask(baseline("max-pressure", network), counts=counts)[0] == stage


@pytest.mark.parametrize(
    ("changes", "order", "way"),
    [
        ({}, "network", [3]),
        ({}, "cyclic", [1, 2, 3]),
        ({"order": "cyclic"}, "network", [1, 2, 3]),
        ({"forbidden_moves": ((0, 3), (1, 3))}, "network", [2, 3]),
    ],
)
def test_a_stage_is_reached_by_allowed_moves(changes, order, way):
    controller = baseline("max-pressure", four_stages(**changes), order=order)
    asked = [0]
    for second in range(len(way) + 1):
        asked += ask(controller, second, [0, 0, 0, 9], shown=asked[-1])
    assert asked == [0, *way, 3]
