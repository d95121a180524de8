"""The real D-Wave client. It lives in a process of its own, since any call to it may block."""

import math
import time
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import requests
from dwave.cloud import exceptions as cloud
from dwave.cloud.api import exceptions as api
from dwave.embedding import EmbeddedStructure, unembed_sampleset
from dwave.system import DWaveSampler

from ampic.ising import Ising, Structure
from ampic.solvers.base import SolverError
from ampic.solvers.plugin import to_bqm
from ampic.solvers.qpu.embedding import embed
from ampic.solvers.qpu.messages import Answer, Chip
from ampic.solvers.settings import QpuSettings

POLL_S = 1
ENERGY_TOLERANCE = 1e-3
"""How far a reported energy may be from its spins' energy, as a share of all the biases."""

# The first match counts: the client's errors are all kinds of `RequestException`.
_OUTCOMES = (
    ((api.ResourceAuthenticationError, api.ResourceAccessForbiddenError), "unauthorised"),
    ((api.ResourceLimitsExceededError,), "over quota"),
    ((cloud.SolverNotFoundError, cloud.SolverOfflineError, api.InternalServerError), "offline"),
    ((api.ResourceBadResponseError, requests.JSONDecodeError), "malformed"),
    ((cloud.PollingTimeout,), "late"),
    ((cloud.SolverError, cloud.CanceledFutureError), "refused"),
    ((requests.RequestException,), "unreachable"),
)
_QUOTA_TEXT = "insufficient remaining solver access time"


class _Sampler(DWaveSampler):  # type: ignore[misc]
    def __init__(self, **config: object) -> None:
        try:
            super().__init__(**config)
        except Exception:
            if hasattr(self, "client"):  # or its threads would stay for ever
                self.client.close()
            raise


class Session:
    def __init__(self) -> None:
        self._sampler: Any = None
        self._embedding: Any = None

    def start(self, settings: QpuSettings) -> None:
        self._settings = settings

    def connect(self, token: str) -> Chip:
        """Start afresh, which also shows whether the chip is online and what its graph is."""
        old, self._sampler = self._sampler, None
        if old:
            old.close()
        try:
            self._sampler = _Sampler(
                token=token,
                endpoint=self._settings.endpoint,
                solver=self._settings.name,
                config_file=False,
                cache_enabled=False,  # a cached chip looks online and unchanged
                http_retry_total=0,
                request_timeout=self._settings.timeout_s + POLL_S,
                poll_wait_time=POLL_S,
                polling_timeout=self._settings.timeout_s,
            )
        except Exception as error:
            raise _explained(error) from None
        return self._chip()

    def embed(self, structure: Structure, folder: Path | None) -> list[int]:
        """The spins that now have a place on the chip."""
        qubits = nx.Graph(self._sampler.edgelist)
        chains = embed(structure, self._chip(), qubits, folder, self._settings.embed_timeout_s)
        self._embedding = EmbeddedStructure(self._sampler.edgelist, chains)
        return sorted(chains)

    def sample(self, problem: Ising, labels: list[int], wait_s: float) -> Answer:
        """`labels` says which of the structure's spins the problem's are."""
        due_s = time.monotonic() + wait_s
        logical = to_bqm(problem, labels)
        physical = self._embedding.embed_bqm(logical)
        physical.offset = 0
        try:
            # Only the solver's own future can be waited on with a time-out, and cancelled.
            future = self._sampler.solver.sample_bqm(physical, num_reads=self._settings.reads)
            if not future.wait(max(0, due_s - time.monotonic())):
                future.cancel()
                raise SolverError("late", f"no answer within {wait_s:.2f} s")
            reads = future.wait_sampleset()
            access_s = float(reads.info["timing"]["qpu_access_time"]) / 1e6
            _check(reads, physical, access_s)
            reads = unembed_sampleset(reads, self._embedding, logical, chain_break_fraction=True)
            breaks = np.average(
                reads.record.chain_break_fraction, weights=reads.record.num_occurrences
            )
            best = reads.first.sample
        except Exception as error:
            raise _explained(error) from None
        return Answer(np.array([best[spin] for spin in labels], np.int8), access_s, float(breaks))

    def _chip(self) -> Chip:
        return Chip(self._sampler.solver.name, str(self._sampler.solver.graph_id))


def _check(reads: Any, physical: Any, access_s: float) -> None:
    """Raise unless the reads are an answer to this very problem."""
    if not len(reads) or set(reads.variables) != set(physical.variables):
        raise SolverError("invalid", "the answer is not for the qubits that were sent")
    biases = sum(map(abs, [*physical.linear.values(), *physical.quadratic.values()]))
    errors = np.abs(reads.record.energy - physical.energies(reads))
    if not np.all(errors <= ENERGY_TOLERANCE * biases):
        raise SolverError("invalid", "the reported energies are not those of the spins")
    if not 0 <= access_s < math.inf:
        raise SolverError("invalid", f"the reported access time is {access_s} s")


def _explained(error: Exception) -> SolverError:
    if isinstance(error, SolverError):
        return error
    # What is not one of the client's own errors comes from reading a reply.
    outcome = next((word for kinds, word in _OUTCOMES if isinstance(error, kinds)), "malformed")
    if _QUOTA_TEXT in str(error).lower():
        outcome = "over quota"
    return SolverError(outcome, SolverError.of(error).detail)
