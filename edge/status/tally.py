"""Running totals of the cycles since the service started."""

import threading
import time
from collections import Counter, deque

import numpy as np

from ampic.ising import Solution
from edge.cycle import CycleRecord
from edge.status.report import CycleStatus, SolverStatus

RECENT_CYCLES = 300


class Tally:
    def __init__(self) -> None:
        self.missed = 0
        self.failed = 0
        self._lock = threading.Lock()
        self._completed = 0
        self._completed_at_s: float | None = None
        self._sequence: int | None = None
        self._recent_ms: deque[float] = deque(maxlen=RECENT_CYCLES)
        self._solution: Solution | None = None
        self._answers: Counter[str] = Counter()
        self._qpu_access_s = 0.0

    def add(self, record: CycleRecord) -> None:
        with self._lock:
            self._completed += 1
            self._completed_at_s = time.monotonic()
            self._sequence = record.requests.sequence
            self._recent_ms.append(round(record.elapsed_s * 1000, 2))
            if solution := record.decision.solution:
                self._solution = solution
                self._answers[solution.solver] += 1
                self._qpu_access_s += sum(a.qpu_access_s or 0.0 for a in solution.attempts)

    def recent_ms(self) -> list[float]:
        with self._lock:
            return list(self._recent_ms)

    def cycle_status(self, period_s: float, deadline_s: float) -> CycleStatus:
        recent_ms, at_s = self.recent_ms(), self._completed_at_s
        p50_ms, p99_ms = np.percentile(recent_ms, [50, 99]).round(2) if recent_ms else (None, None)
        return CycleStatus(
            completed=self._completed,
            missed=self.missed,
            failed=self.failed,
            sequence=self._sequence,
            age_s=None if at_s is None else round(time.monotonic() - at_s, 3),
            period_ms=round(period_s * 1000, 3),
            deadline_ms=round(deadline_s * 1000, 3),
            p50_ms=p50_ms,
            p99_ms=p99_ms,
        )

    def solver_status(self, remote: bool) -> SolverStatus:
        with self._lock:
            solution = self._solution
            return SolverStatus(
                answered_by=solution.solver if solution else None,
                why=_why(solution, remote),
                answers=dict(self._answers),
                qpu_access_s=self._qpu_access_s,
            )


def _why(solution: Solution | None, remote: bool) -> str:
    if solution is None:
        return "there has been no problem to solve"
    if solution.solver == "presolve":
        return "each signal's best choice was clear without a search"
    passed_over = [
        f"{attempt.solver}: {attempt.outcome}" + (f" ({attempt.detail})" if attempt.detail else "")
        for attempt in solution.attempts
        if attempt.outcome != "used"
    ]
    first = "first in the chain" if remote else "first in the chain, with no QPU configured"
    return "; ".join(passed_over) or first
