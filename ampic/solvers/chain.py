"""The solver chain: an answer by the deadline, from the best solver that can give one."""

import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from ampic.arrays import Spins
from ampic.ising import Attempt, Ising, Solution, Structure
from ampic.solvers.base import Remaining, Solver, SolverError
from ampic.solvers.health import Health
from ampic.solvers.local import SOLVERS, presolve
from ampic.solvers.plugin import Plugin
from ampic.solvers.settings import SolverSettings

SOLVER_SHARE = 0.8
"""Of the time that is left, what one solver may take. The rest is for its fallbacks."""
CHECK_EVERY_SOLVES = 10
"""A local solver that has no work is still tried this often, so that its faults show."""

_TEST_PROBLEM = Ising(np.array([0.5, 0.0]), np.array([[0, 1]]), np.array([1.0]))


class Chain:
    """Solves a series of problems that all lie within `structure`.

    `state_dir` keeps the QPU's embeddings and spent budget over restarts.
    """

    def __init__(
        self, settings: SolverSettings, structure: Structure, state_dir: Path | None = None
    ) -> None:
        self._presolve = settings.presolve
        self._health = Health()
        self._solvers: dict[str, Solver] = {}
        self._solves = 0
        _compile_kernels()
        with ExitStack() as resources:
            for name in settings.chain:
                if name in SOLVERS:
                    self._solvers[name] = SOLVERS[name]
                elif name != "qpu":
                    self._solvers[name] = plugin = Plugin(name)
                    resources.callback(plugin.close)
            self._resources = resources.pop_all()

    @property
    def remote(self) -> bool:
        """Whether a QPU, or its stand-in, is configured."""
        return False

    def wait_ready(self, timeout_s: float = math.inf) -> None:
        """Wait until the QPU, if any, is connected and embedded or has failed to be."""

    def problems(self) -> dict[str, str]:
        """What is degraded now, and why."""
        return self._health.problems()

    def solve(
        self, problem: Ising, seed: int = 0, remaining_s: Remaining = lambda: math.inf
    ) -> Solution:
        """The best answer to be had before `remaining_s()` reaches zero. Never raises."""
        try:
            solution = self._solve(problem, seed, remaining_s)
        except Exception as error:
            failure = SolverError.of(error)
            self._health.failed("solver chain", failure)
            attempt = Attempt("presolve", failure.outcome, failure.detail)
            return Solution(_by_field(problem), math.nan, "none", (attempt,))
        self._health.worked("solver chain")
        return solution

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _solve(self, problem: Ising, seed: int, remaining_s: Remaining) -> Solution:
        spins = presolve(problem)  # which also checks the problem
        if not self._presolve:
            spins[:] = 0
        if spins.all():
            energy = problem.energy(spins)
            solution = Solution(
                spins, energy, "presolve", (Attempt("presolve", "used", "", energy),)
            )
        else:
            solution = self._solve_locally(problem.given(spins), seed, remaining_s)
            spins[spins == 0] = solution.spins
            solution = replace(solution, spins=spins)
        self._check_unused(solution, remaining_s)
        return solution

    def _solve_locally(self, problem: Ising, seed: int, remaining_s: Remaining) -> Solution:
        attempts = []
        for name in self._solvers:
            spins, attempt = self._try(name, problem, seed, remaining_s)
            attempts.append(attempt)
            if spins is not None:
                return Solution(spins, problem.energy(spins), name, tuple(attempts))
        spins = _by_field(problem)
        return Solution(spins, problem.energy(spins), "none", tuple(attempts))

    def _try(
        self, name: str, problem: Ising, seed: int, remaining_s: Remaining
    ) -> tuple[Spins | None, Attempt]:
        before_s = remaining_s()
        try:
            spins = self._solvers[name](problem, seed, _share(remaining_s, SOLVER_SHARE))
        except Exception as error:
            failure = SolverError.of(error)
            self._health.failed(name, failure)
            spins, attempt = None, Attempt(name, failure.outcome, failure.detail)
        else:
            self._health.worked(name)
            attempt = Attempt(name, "used", energy=problem.energy(spins))
        latency_s = before_s - remaining_s() if math.isfinite(before_s) else None
        return spins, replace(attempt, latency_s=latency_s)

    def _check_unused(self, solution: Solution, remaining_s: Remaining) -> None:
        """Now and then, give a test problem to each local solver that had no part in a cycle."""
        self._solves += 1
        if self._solves % CHECK_EVERY_SOLVES:
            return
        tried = {attempt.solver for attempt in solution.attempts}
        for name in self._solvers:
            if name not in tried and remaining_s() > 0:
                self._try(name, _TEST_PROBLEM, 0, remaining_s)


def _share(remaining_s: Remaining, share: float) -> Remaining:
    """A deadline that falls when `share` of the time now left has passed."""
    left_s = remaining_s()
    reserve_s = (1 - share) * left_s if 0 < left_s < math.inf else 0
    return lambda: remaining_s() - reserve_s


def _by_field(problem: Ising) -> Spins:
    """The last resort: each spin as its own field prefers."""
    return np.where(np.less(problem.h, 0), 1, -1).astype(np.int8)


def _compile_kernels() -> None:
    """Numba compiles at the first call, which must not fall in a cycle."""
    presolve(_TEST_PROBLEM)
    for solver in SOLVERS.values():
        solver(_TEST_PROBLEM, 0, lambda: math.inf)
