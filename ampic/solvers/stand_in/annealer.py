"""A dimod sampler that can be broken and mended from outside a running service."""

import os
import time
from pathlib import Path
from typing import Any

from dwave.samplers import SimulatedAnnealingSampler

FAULT_FILE_VARIABLE = "AMPIC_ANNEALER_FAULT_FILE"
_LOOK_S = 0.05


class BreakableAnnealer(SimulatedAnnealingSampler):  # type: ignore[misc]
    """Anneals, unless the file that the variable names exists.

    If the file says `hang`, a call blocks until the file is removed. If it says `crash`, the
    process ends. Otherwise a call raises.
    """

    def sample(self, bqm: Any, **options: Any) -> Any:
        while (fault := _fault()) == "hang":
            time.sleep(_LOOK_S)
        if fault == "crash":
            os._exit(1)
        if fault is not None:
            raise RuntimeError("the stand-in annealer has been told to fail")
        return super().sample(bqm, **options)


def _fault() -> str | None:
    try:
        return Path(os.environ[FAULT_FILE_VARIABLE]).read_text().strip()
    except (KeyError, FileNotFoundError):
        return None
