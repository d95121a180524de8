"""Where the D-Wave token comes from."""

import os
import re
from pathlib import Path

from ampic.solvers.base import SolverError
from ampic.solvers.settings import QpuSettings

CREDENTIAL = "dwave-token"
VARIABLE = "DWAVE_API_TOKEN"
_STAND_IN_TOKEN = "no-secret"


def is_configured(settings: QpuSettings) -> bool:
    named = settings.stand_in or settings.endpoint or settings.name
    return bool(named or _token_file(settings) or os.environ.get(VARIABLE))


def read_token(settings: QpuSettings) -> str:
    """Read at each connection, so that a token in a file can be replaced without a restart."""
    if settings.stand_in:
        return _STAND_IN_TOKEN
    if path := _token_file(settings):
        try:
            source, token = str(path), path.read_text("utf-8-sig", "replace").strip()
        except OSError as error:
            raise SolverError("no token", f"{path}: {error.strerror}") from None
    else:
        source, token = VARIABLE, os.environ.get(VARIABLE, "").strip()
        if not token:
            raise SolverError(
                "no token", f"set solver.qpu.token_file, the credential {CREDENTIAL} or {VARIABLE}"
            )
    if not re.fullmatch(r"[!-~]+", token):
        raise SolverError("no token", f"{source} must hold the token alone, as one word of ASCII")
    return token


def _token_file(settings: QpuSettings) -> Path | None:
    if settings.token_file:
        return settings.token_file
    if folder := os.environ.get("CREDENTIALS_DIRECTORY"):
        path = Path(folder, CREDENTIAL)
        # A unit may carry an empty credential, since systemd will not start without one it names.
        if path.is_file() and path.stat().st_size > len("\n"):
            return path
    return None
