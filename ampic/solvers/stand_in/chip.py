"""The stand-in's chip: a Pegasus graph, and the Solver API's "qp" encoding of problems."""

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ampic.errors import import_extra

Json = dict[str, Any]

NAME = "ampic-stand-in"
MAX_READS, SWEEPS = 10, 200
"""The annealing that takes the place of the reads."""
PROGRAMMING_US, READ_US = 15_000, 100
"""Nominal access times, so that a budget has something to count."""


class StandInChip:
    def __init__(self, size: int) -> None:
        graph = import_extra("dwave.graphs", "qpu").pegasus_graph(size)
        self._annealer = import_extra("dwave.samplers", "qpu").SimulatedAnnealingSampler()
        self._model = import_extra("dimod", "qpu").BQM
        self._size = size
        self._qubits = np.array(sorted(graph.nodes))
        self._couplers = np.array(sorted(graph.edges))
        self._last_used = self._qubits
        self._graph_number = 1
        self._random = np.random.default_rng(0)

    @property
    def identity(self) -> Json:
        return {"name": NAME, "version": {"graph_id": f"{self._graph_number:010x}"}}

    def definition(self, online: bool) -> Json:
        properties = {
            "category": "qpu",
            "supported_problem_types": ["ising", "qubo"],
            "topology": {"type": "pegasus", "shape": [self._size]},
            "num_qubits": int(self._qubits[-1]) + 1,
            "qubits": self._qubits.tolist(),
            "couplers": self._couplers.tolist(),
            "parameters": {"num_reads": "How many samples to return."},
        }
        return {
            "identity": self.identity,
            "description": "A stand-in that anneals on the local machine. It is no QPU.",
            "status": "ONLINE" if online else "OFFLINE",
            "avg_load": 0.0,
            "properties": properties,
        }

    def lose_qubit(self) -> None:
        """Drop one that the last problem used, so that its embedding no longer holds."""
        lost = self._last_used[0]
        self._last_used = self._qubits = self._qubits[self._qubits != lost]
        self._couplers = self._couplers[(self._couplers != lost).all(axis=1)]
        self._graph_number += 1

    def answer(self, problem: Json, anneal: bool, true_energies: bool) -> Json:
        used, model = self._decode(problem["data"])
        self._last_used = used
        reads = problem["params"].get("num_reads", 1)
        rows = min(reads, MAX_READS)
        if anneal:
            seed = int(self._random.integers(2**31))
            samples = self._annealer.sample(model, num_reads=rows, num_sweeps=SWEEPS, seed=seed)
            spins = samples.record.sample[:, [samples.variables.index(qubit) for qubit in used]]
        else:
            spins = self._random.choice([-1, 1], (rows, len(used)))
        energies = model.energies((spins, used.tolist()))
        if not true_energies:
            energies = np.full(rows, -1e9)
        return {
            "format": "qp",
            "num_variables": int(self._qubits[-1]) + 1,
            "active_variables": _encode(used, "<i4"),
            "solutions": _encode(np.packbits(spins > 0, axis=1), "u1"),
            "energies": _encode(energies, "<f8"),
            "num_occurrences": _encode(np.bincount(np.arange(reads) % rows), "<i4"),
            "timing": {"qpu_access_time": PROGRAMMING_US + READ_US * reads},
        }

    def _decode(self, data: Json) -> tuple[NDArray[np.int64], Any]:
        """An unused qubit's bias is NaN, and only couplers between used qubits have a bias."""
        h, j = (np.frombuffer(base64.b64decode(data[key]), "<f8") for key in ("lin", "quad"))
        used = self._qubits[~np.isnan(h)]
        couplers = self._couplers[np.isin(self._couplers, used).all(axis=1)]
        linear = dict(zip(used.tolist(), h[~np.isnan(h)], strict=True))
        quadratic = dict(zip(map(tuple, couplers.tolist()), j, strict=True))
        return used, self._model(linear, quadratic, 0.0, "SPIN")


def _encode(values: ArrayLike, wire_type: str) -> str:
    return base64.b64encode(np.asarray(values, wire_type).tobytes()).decode()
