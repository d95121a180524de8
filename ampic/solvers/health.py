"""What is degraded now. Each step down or up is logged once."""

import logging

from ampic.solvers.base import SolverError

log = logging.getLogger("ampic.solvers")


class Health:
    """Threads may share it, as long as each reports on parts of its own."""

    def __init__(self) -> None:
        self._faults: dict[str, str] = {}

    def failed(self, part: str, error: SolverError) -> None:
        if part not in self._faults:
            log.warning("%s is out of use (%s)", part, error)
        self._faults[part] = str(error)

    def worked(self, part: str) -> None:
        if known := self._faults.pop(part, None):
            log.info("%s is back in use (was: %s)", part, known)

    def problems(self) -> dict[str, str]:
        return self._faults.copy()
