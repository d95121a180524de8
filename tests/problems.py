"""Ising problems for tests, and the oracle that judges their answers."""

import itertools
import time

import numpy as np

from ampic.ising import Ising, Structure


def random_problem(spins, seed, density=0.5, field=1.0):
    random = np.random.default_rng(seed)
    pairs = np.array(list(itertools.combinations(range(spins), 2)), np.int64).reshape(-1, 2)
    pairs = pairs[random.random(len(pairs)) < density]
    return Ising(field * random.normal(size=spins), pairs, random.normal(size=len(pairs)), 3.0)


def grid_problem(side, seed=0, field=0.3):
    random = np.random.default_rng(seed)
    index = np.arange(side * side).reshape(side, side)
    across = np.c_[index[:, :-1].ravel(), index[:, 1:].ravel()]
    down = np.c_[index[:-1].ravel(), index[1:].ravel()]
    pairs = np.concatenate([across, down])
    return Ising(field * random.normal(size=side * side), pairs, random.normal(size=len(pairs)))


def structure_of(problem):
    return Structure(len(problem.h), problem.pairs)


def all_spins(count):
    return np.array(list(itertools.product((-1, 1), repeat=count)), np.int8)


def lowest_energy(problem):
    spins = all_spins(len(problem.h))
    products = spins[:, problem.pairs[:, 0]] * spins[:, problem.pairs[:, 1]]
    return (spins @ problem.h + products @ problem.j).min() + problem.offset


def deadline(seconds):
    due_s = time.monotonic() + seconds
    return lambda: due_s - time.monotonic()


def outcomes(solution):
    return {attempt.solver: attempt.outcome for attempt in solution.attempts}
