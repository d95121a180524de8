import numpy as np
import pytest

from ampic.ising import Ising
from tests.problems import all_spins, random_problem


def test_energy_follows_the_equation():
    problem = Ising(np.array([1.0, -2.0]), np.array([[0, 1]]), np.array([4.0]), 0.5)
    assert problem.energy(np.array([1, -1], np.int8)) == 1 + 2 - 4 + 0.5


@pytest.mark.parametrize("density", [0, 0.6])
@pytest.mark.parametrize("held", [[0, 1, 0, -1, 0, 0], [0] * 6, [1] * 6])
def test_holding_spins_keeps_every_energy(held, density):
    problem, held = random_problem(6, 1, density), np.array(held, np.int8)
    rest = problem.given(held)
    for spins in all_spins(len(rest.h)):
        whole = held.copy()
        whole[held == 0] = spins
        assert rest.energy(spins) == pytest.approx(problem.energy(whole))
