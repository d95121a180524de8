"""What is degraded now. Each change is logged once."""

import logging

from ampic.solvers.base import SolverError

log = logging.getLogger("ampic.solvers")


class Health:
    """Threads may share it, as long as each reports on parts of its own."""

    def __init__(self) -> None:
        self._faults: dict[str, SolverError] = {}

    def failed(self, part: str, error: SolverError) -> None:
        known = self._faults.get(part)
        if known is None or known.outcome != error.outcome:
            log.warning("%s is out of use (%s)", part, error)
            # A copy, since the traceback would keep a whole problem alive.
            self._faults[part] = SolverError(error.outcome, error.detail)

    def worked(self, part: str) -> None:
        if known := self._faults.pop(part, None):
            log.info("%s is back in use (was: %s)", part, known.outcome)

    def fault(self, part: str) -> SolverError | None:
        return self._faults.get(part)

    def problems(self) -> dict[str, str]:
        return {part: str(error) for part, error in self._faults.copy().items()}
