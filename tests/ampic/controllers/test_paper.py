from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ampic.controllers import ControlSettings, make_controller
from ampic.controllers.paper.bias import Bias
from ampic.controllers.paper.rates import Rates
from ampic.controllers.paper.sides import Sides
from ampic.errors import InputError
from ampic.ising import Solution
from ampic.network import Network, Stage
from ampic.network.lattice import lattice_network
from ampic.observation import RELEASE, Observation
from hal.driver import Requests
from hal.toy_street import ToyStreet


def paper(network, **settings):
    return make_controller(network, ControlSettings(controller="paper", **settings))


def assignments(spins):
    return np.array(list(product((1, -1), repeat=spins)), np.int8)


class Solver:
    """Keeps the problems. It follows the fields alone unless told to search."""

    def __init__(self, search=False):
        self.search = search
        self.problems = []

    def __call__(self, problem):
        self.problems.append(problem)
        spins = np.where(problem.h > 0, -1, 1).astype(np.int8)
        if self.search:
            spins = min(assignments(len(problem.h)), key=problem.energy)
        return Solution(spins, problem.energy(spins), "test")


def drive(controller, seconds, solver, street_network=None):
    """Closed loop on toy traffic. Returns the observations, with exact counts, and the stages."""
    street = ToyStreet(street_network or controller.network)
    street.open(0.0)
    history = []
    for second in range(seconds):
        observation = street.read(float(second))
        observation = replace(observation, road_counts=street.traffic.road_counts())
        stages = controller.decide(observation, solver).stages
        street.send(Requests(stages, second, second + 3.0))
        history.append((observation, stages))
    return history


def with_stages(network, signal, *stages):
    signals = list(network.signals)
    stages = tuple(Stage(state=state, green_s=green_s) for state, green_s in stages)
    signals[signal] = signals[signal].model_copy(update={"stages": stages})
    return Network(signals=signals, approaches=network.approaches)


def with_shares(network, right, straight, left):
    data = network.model_dump()
    for approach in data["approaches"]:
        for movement, share in zip(
            approach["lanes"][0]["movements"], (right, straight, left), strict=True
        ):
            movement["share"] = share
    return Network(**data)


def test_bias_weighs_roads_by_length_and_doubles_one_that_is_alone():
    cross = lattice_network(1, block_m=200)
    north, east, south, _ = cross.approaches
    tee = Network(
        signals=cross.signals, approaches=(north.model_copy(update={"length_m": 50}), east, south)
    )
    counts = np.array([3.0, 5.0, 4.0])
    assert Bias(tee).x(counts) == pytest.approx([3 * 2 - 2 * 5 / 2 + 4 / 2])
    assert Bias(tee).squared(counts) == pytest.approx(9)


@pytest.mark.parametrize("horizon", [1, 2, 3])
def test_energy_is_the_simulated_cost_for_every_assignment(horizon):
    weights = {"0_0": 2.5, "0_1": 0.5}
    controller = paper(
        lattice_network(2, signals=3),
        horizon=horizon,
        cycle_s=20,
        paper={"exact_counts": True, "weights": weights},
    )
    solver = Solver()
    observation, _ = drive(controller, 101, solver)[-1]
    problem = solver.problems[-1]
    per_spin, steady = controller.rates.flows_per_s()
    assert np.count_nonzero(problem.j) >= 3

    for spins in assignments(3 * horizon):
        vehicles, cost = observation.road_counts, 0.0
        for step in spins.reshape(horizon, 3):
            vehicles = vehicles + 20 * (per_spin @ step + steady)
            cost += controller.bias.x(vehicles) ** 2 @ [2.5, 1, 0.5]
        assert problem.energy(spins) == pytest.approx(cost)


@pytest.mark.parametrize("spins", assignments(2).tolist())
def test_prediction_agrees_with_a_count_of_vehicles(spins):
    """Two signals side by side. In a cycle of 100 s, each green road lets 20 vehicles go."""
    network = lattice_network(2, signals=2)
    controller = paper(network, cycle_s=100)
    vehicles = np.arange(40.0, 48.0)
    prediction = controller.predict(vehicles)

    for road, approach in enumerate(network.approaches):
        north_south = approach.id.endswith(("north", "south"))
        if north_south == (spins[network.signal_index[approach.signal]] > 0):
            vehicles[road] -= 20
            for movement in approach.lanes[0].movements:
                if movement.to:
                    vehicles[network.approach_index[movement.to]] += 20 * movement.share
    north, east, south, west = vehicles.reshape(2, 4).T
    counted = (north + south - east - west) * 100 / 200
    assert prediction.x + prediction.a @ spins + prediction.b == pytest.approx(counted)


def test_rates_are_exits_over_green_time_and_a_turn_on_red_has_its_own():
    network = with_stages(lattice_network(1), 0, ("GGgGrrGGgrrr", 30), ("rrrGGgrrrGGg", 30))
    rates = Rates(Sides(network))
    for second in range(2000):
        exits = np.array([0.5, 0.1, 0.3, 0.0])
        rates.count(Observation.quiet(network, second), exits, np.zeros(4))
    expected = [[0.4, 0], [0.1, 0.4], [0.4, 0], [0, 0.4]]
    assert rates.outflow_per_s() == pytest.approx(np.array(expected), abs=0.002)


def test_turning_shares_and_outside_flow_are_learned_from_counts():
    street = lattice_network(3)
    controller = paper(with_shares(street, 1, 1, 1), cycle_s=30)
    drive(controller, 2400, Solver(), street)
    centre = controller.rates.shares().reshape(9, 4, 3)[4]
    assert np.all(centre[:, 1] > 0.5)  # the file says 1/3, and the street has 0.7

    _, steady = controller.rates.flows_per_s()
    rim = street.approach_index["0_1.west"]
    inflow = steady[rim] + controller.rates.outflow_per_s()[rim].mean()
    assert inflow == pytest.approx(0.12, rel=0.25)


def test_green_goes_to_the_fuller_side():
    network = lattice_network(2, signals=2)
    counts = np.array([30.0, 0, 30, 0, 0, 30, 0, 30])
    observation = replace(Observation.quiet(network, 0.0), road_counts=counts)
    controller = paper(network, horizon=2, paper={"exact_counts": True})
    assert controller.decide(observation, Solver(search=True)).stages.tolist() == [0, 1]


@pytest.mark.parametrize("couplings", [True, False])
def test_every_problem_lies_within_the_structure(couplings):
    controller = paper(lattice_network(4), horizon=2, cycle_s=10, couplings=couplings)
    solver = Solver()
    drive(controller, 31, solver)
    structure = controller.structure()
    possible = set(map(tuple, structure.pairs))
    assert len(solver.problems) == 4
    for problem in solver.problems:
        assert len(problem.h) == structure.spins == 32
        assert set(map(tuple, problem.pairs)) <= possible
    assert any(a % 16 != b % 16 for a, b in possible) == couplings
    assert len(possible) < 32 * 31 / 2


def test_main_stages_are_the_longest_two_that_serve_all_and_others_are_left_alone():
    network = lattice_network(2, signals=2)
    network = with_stages(
        network, 0, ("rrGrrrrrGrrr", 40), ("GGgrrrGGgrrr", 20), ("rrrGGgrrrGGg", 20)
    )
    network = with_stages(
        network, 1, ("rrGrrrrrGrrr", 40), ("GGrrrrGGrrrr", 20), ("rrrGGgrrrGGg", 20)
    )
    controller = paper(network)
    assert [signal.id for signal in controller.left_alone] == ["1_0"]
    asked = np.array([stages for _, stages in drive(controller, 400, Solver())])
    assert set(asked[:, 0]) == {1, 2}
    assert set(asked[:, 1]) == {RELEASE}

    with pytest.raises(InputError, match="none of this network's signals"):
        paper(Network(signals=network.signals[1:]))


@pytest.mark.parametrize("name", ["paper", "local", "random", "pattern", "max-pressure"])
def test_a_snapshot_goes_on_identically(name):
    network, settings = lattice_network(2), ControlSettings(controller=name, cycle_s=15)
    first, second = make_controller(network, settings, 3), make_controller(network, settings, 3)
    history = drive(make_controller(network, settings, 3), 200, Solver())
    for observation, _ in history[:100]:
        first.decide(observation, Solver())
    second.restore(first.snapshot())
    for observation, stages in history[100:]:
        ours, theirs = second.decide(observation, Solver()), first.decide(observation, Solver())
        assert ours.stages.tolist() == stages.tolist()
        assert ours.solution is None or ours.solution.energy == theirs.solution.energy


@pytest.mark.parametrize("name", ["paper", "local", "random", "pattern", "max-pressure"])
def test_a_network_without_roads_can_be_controlled(name):
    network = Network(signals=lattice_network(1).signals)
    controller = make_controller(network, ControlSettings(controller=name))
    assert controller.decide(Observation.quiet(network, 0.0), Solver()).stages[0] in (0, 1)


def test_mistaken_settings_are_named():
    network = lattice_network(1)
    with pytest.raises(InputError, match="no signal 'Main St'"):
        paper(network, paper={"weights": {"Main St": 2}})
    with pytest.raises(InputError, match="exact_counts needs SUMO"):
        paper(network, paper={"exact_counts": True}).decide(Observation.quiet(network, 0), Solver())
