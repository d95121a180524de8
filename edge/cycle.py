"""The one control cycle, the same on a scheduler in the field and on SUMO's clock in a test."""

import time
from dataclasses import dataclass

import numpy as np

from ampic.controllers import Controller, Decision
from ampic.observation import Observation
from ampic.solvers import Chain
from hal.driver import RELEASE, Driver, Requests

VALID_CYCLES = 3
"""A request outlives this many cycles, so that one lost message does not matter."""


@dataclass(frozen=True, slots=True)
class CycleRecord:
    observation: Observation
    decision: Decision
    requests: Requests
    elapsed_s: float
    """Real time from the start of the cycle until its requests were sent."""


class Cycle:
    """Read the street, decide, ask for stages.

    `deadline_s` is the real time that a cycle may take to solve. With `math.inf` no outcome
    depends on the speed of the machine.
    """

    def __init__(
        self, driver: Driver, controller: Controller, chain: Chain, deadline_s: float
    ) -> None:
        self.driver = driver
        self.controller = controller
        self.chain = chain
        self.deadline_s = deadline_s
        self._sequence = 0

    def run(self, now_s: float) -> CycleRecord:
        started_s = time.monotonic()

        def remaining_s() -> float:
            return started_s + self.deadline_s - time.monotonic()

        observation = self.driver.read(now_s)
        seed = (self.controller.seed * 1_000_003 + round(now_s * 1000)) % 2**31
        decision = self.controller.decide(
            observation, lambda problem: self.chain.solve(problem, seed, remaining_s)
        )
        requests = self._requests(decision.stages, now_s)
        self.driver.send(requests)
        return CycleRecord(observation, decision, requests, time.monotonic() - started_s)

    def hand_back(self, now_s: float) -> None:
        """Send every signal to its own plan."""
        stages = np.full(len(self.driver.network.signals), RELEASE)
        self.driver.send(self._requests(stages, now_s))

    def _requests(self, stages: np.typing.NDArray[np.int64], now_s: float) -> Requests:
        self._sequence += 1
        return Requests(stages, self._sequence, now_s + VALID_CYCLES * self.controller.period_s)
