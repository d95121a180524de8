"""As much of D-Wave's Solver API as the real client needs, and the ways in which it fails."""

import enum
import json
import threading
import time
from dataclasses import dataclass
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from ampic.solvers.stand_in.chip import NAME, Json, StandInChip

PROBLEMS_KEPT = 64
SILENCE_S = 60.0
"""A silent stand-in hangs up after this long, so that its threads do not pile up."""


class Fault(enum.StrEnum):
    NONE = "none"
    UNREACHABLE = "unreachable"
    """Hangs up at once."""
    SILENT = "silent"
    """Takes requests and never replies."""
    SLOW = "slow"
    """Problems stay pending for `delay_s`."""
    OFFLINE = "offline"
    UNAUTHORISED = "unauthorised"
    OVER_QUOTA = "over quota"
    MALFORMED = "malformed"
    """Answers cannot be decoded."""
    RUBBISH = "rubbish"
    """Answers are random spins with false energies."""
    NOISY = "noisy"
    """Answers are random spins with true energies: valid, but poor."""


class Reply(NamedTuple):
    kind: str
    """The middle of the media type."""
    body: object
    status: HTTPStatus = HTTPStatus.OK


@dataclass(slots=True)
class _Problem:
    ready_s: float
    result: Json


class SolverApi:
    def __init__(self, size: int) -> None:
        self.delay_s = 30.0
        """How long a slow stand-in takes."""
        self.submitted = 0
        """How many problems have been sent in."""
        self._chip = StandInChip(size)
        self._fault = Fault.NONE
        self._problems: dict[str, _Problem] = {}
        self._changed = threading.Condition()

    @property
    def fault(self) -> Fault:
        """What is wrong with it now. May be set at any time."""
        return self._fault

    @fault.setter
    def fault(self, fault: Fault) -> None:
        with self._changed:
            self._fault = Fault(fault)
            self._changed.notify_all()

    def change_graph(self) -> None:
        """Lose a qubit and take a new graph id, as a real chip does after a calibration."""
        with self._changed:
            self._chip.lose_qubit()

    def reply(self, method: str, target: str, body: bytes) -> Reply | None:
        """None means: hang up."""
        url = urlsplit(target)
        with self._changed:
            if self._fault in (Fault.UNREACHABLE, Fault.SILENT):
                self._changed.wait_for(lambda: self._fault != Fault.SILENT, SILENCE_S)
                return None
            if self._fault == Fault.UNAUTHORISED:
                return _error(HTTPStatus.UNAUTHORIZED)
            return self._route(method, url.path.strip("/").split("/"), parse_qs(url.query), body)

    def _route(
        self, method: str, path: list[str], query: dict[str, list[str]], body: bytes
    ) -> Reply:
        online = self._fault != Fault.OFFLINE
        match method, path:
            case "GET", ["solvers", "remote"]:
                return Reply("solver-definition-list", [self._chip.definition(online)])
            case "GET", ["solvers", "remote", name] if name == NAME:
                return Reply("solver-definition", self._chip.definition(online))
            case "POST", ["problems"]:
                return Reply("problems", [self._submit(problem) for problem in json.loads(body)])
            case "GET", ["problems"]:
                hold_s = float(query.get("timeout", ["0"])[0])
                return Reply("problems", self._poll(query["id"][0].split(","), hold_s))
            case "GET", ["problems", key] if key in self._problems:
                return Reply("problem", {"id": key, **self._problems[key].result})
            case "DELETE", ["problems"]:
                return Reply("problems", [self._cancel(key) for key in json.loads(body)])
        return _error(HTTPStatus.NOT_FOUND)

    def _submit(self, problem: Json) -> Json:
        self.submitted += 1
        key = str(self.submitted)
        if refusal := self._refusal(problem):
            return {"id": key, "status": "FAILED", "error_message": refusal}
        anneal = self._fault not in (Fault.RUBBISH, Fault.NOISY)
        answer = self._chip.answer(problem, anneal, true_energies=self._fault != Fault.RUBBISH)
        if self._fault == Fault.MALFORMED:
            answer["solutions"] = "A"  # too short to be base64
        delay_s = self.delay_s if self._fault == Fault.SLOW else 0
        result = {"status": "COMPLETED", "type": problem["type"], "answer": answer}
        self._problems[key] = _Problem(time.monotonic() + delay_s, result)
        if len(self._problems) > PROBLEMS_KEPT:
            del self._problems[next(iter(self._problems))]
        return {"id": key, "status": "PENDING"}

    def _refusal(self, problem: Json) -> str | None:
        if self._fault == Fault.OFFLINE:
            return "Solver is offline."
        if self._fault == Fault.OVER_QUOTA:
            return "Problem not accepted: insufficient remaining solver access time."
        if problem["solver"] != self._chip.identity:
            return "The solver's graph_id has changed."
        return None

    def _poll(self, keys: list[str], hold_s: float) -> list[Json]:
        ready_s = min(self._problems[key].ready_s if key in self._problems else 0 for key in keys)
        self._changed.wait(min(hold_s, ready_s - time.monotonic()))
        return [self._status(key) for key in keys]

    def _cancel(self, key: str) -> Json:
        if self._status(key)["status"] == "PENDING":
            del self._problems[key]
            self._changed.notify_all()
        return self._status(key)

    def _status(self, key: str) -> Json:
        if key not in self._problems:
            return {"id": key, "status": "CANCELLED"}
        pending = time.monotonic() < self._problems[key].ready_s
        return {"id": key, "status": "PENDING" if pending else "COMPLETED"}


def _error(status: HTTPStatus) -> Reply:
    return Reply("problem", {"error_code": status.value, "error_msg": status.phrase}, status)
