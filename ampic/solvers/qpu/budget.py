"""The daily cap on QPU access time."""

import contextlib
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from pydantic import NonNegativeFloat, TypeAdapter

from ampic.solvers.base import SolverError
from ampic.solvers.qpu import store

VERSION = 1
DAYS_KEPT = 31
"""Past days stay on file, so that stepping the clock away and back opens no new allowance."""


def _utc_date() -> str:
    return datetime.now(UTC).date().isoformat()


class Budget:
    """Time is charged before it is spent, so a crash can only count too much."""

    def __init__(
        self, daily_s: float, path: Path | None, today: Callable[[], str] = _utc_date
    ) -> None:
        self._daily_s = daily_s
        self._path = path
        self._today = today
        self._spent_s: dict[str, float] = {}
        self._damage = ""
        self._reserved = (today(), 0.0)
        if path:
            self._load(path)

    def reserve(self, access_s: float) -> None:
        """Charge an estimate, or raise if it does not fit or cannot be recorded."""
        day = self._today()
        spent_s = self._spent_s.get(day, 0.0)
        if spent_s + access_s > self._daily_s:
            spent = f"{spent_s:.2f} s of the {self._daily_s:g} s for {day} (UTC) are spent"
            raise SolverError("over budget", spent + self._damage)
        self._damage = ""
        self._spent_s[day] = spent_s + access_s
        try:
            self._save()
        except OSError as error:
            self._spent_s[day] = spent_s
            raise SolverError("no budget", f"cannot write {self._path}: {error.strerror}") from None
        self._reserved = (day, access_s)

    def settle(self, access_s: float) -> None:
        """Put what was really spent in the place of the last estimate."""
        day, reserved_s = self._reserved
        self._spent_s[day] = max(0.0, self._spent_s[day] + access_s - reserved_s)
        with contextlib.suppress(OSError):  # the next reservation reports it
            self._save()

    def _load(self, path: Path) -> None:
        try:
            days = store.load(path, VERSION).get("spent_s")
            self._spent_s = TypeAdapter(dict[str, NonNegativeFloat]).validate_python(days)
        except FileNotFoundError:
            pass
        except (OSError, ValueError):
            self._spent_s = {self._today(): self._daily_s}
            self._damage = f", or so it is assumed, since {path} could not be read"
            with contextlib.suppress(OSError):
                path.replace(path.with_suffix(".damaged"))
                self._save()

    def _save(self) -> None:
        self._spent_s = dict(list(self._spent_s.items())[-DAYS_KEPT:])
        if self._path:
            store.save(self._path, VERSION, spent_s=self._spent_s)
