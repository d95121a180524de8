"""Give each spin a chain of qubits. Runs in the client's process: the search holds the GIL."""

import contextlib
import hashlib
from pathlib import Path
from urllib.parse import quote

import minorminer
import networkx as nx
import numpy as np
from dwave.embedding import is_valid_embedding

from ampic.ising import Structure
from ampic.solvers.base import SolverError
from ampic.solvers.qpu import store
from ampic.solvers.qpu.messages import Chip

Chains = dict[int, list[int]]

VERSION = 1
QUBITS_PER_SPIN = 2
"""Road networks seldom embed more tightly, so no larger region is tried."""
SHRINK = 0.6
"""The size of each region that is tried, as a share of the one that did not fit."""


def embed(
    structure: Structure, chip: Chip, qubits: nx.Graph, folder: Path | None, timeout_s: float
) -> Chains:
    """Chains for the whole structure, or else a region of it. They are kept in `folder`."""
    spins = nx.empty_graph(structure.spins)
    spins.add_edges_from(structure.pairs.tolist())
    if folder is None:
        return _search(spins, qubits, timeout_s)
    path = folder / quote(f"{chip.name}-{chip.graph_id}.json", safe="")
    digest = hashlib.sha256(np.append(structure.pairs, structure.spins).tobytes()).hexdigest()
    with contextlib.suppress(Exception):  # a file that is missing or damaged is made again
        stored = store.load(path, VERSION)
        chains = {int(spin): chain for spin, chain in stored["chains"].items()}
        same = stored["structure"] == digest
        if same and chains and is_valid_embedding(chains, spins.subgraph(chains), qubits):
            return chains
    chains = _search(spins, qubits, timeout_s)
    with contextlib.suppress(OSError):  # costs only a new search at the next start
        store.save(path, VERSION, structure=digest, chains=chains)
    return chains


def _search(spins: nx.Graph, qubits: nx.Graph, timeout_s: float) -> Chains:
    order = _outwards(spins)
    size = min(len(order), len(qubits) // QUBITS_PER_SPIN)
    while size:
        region = spins.subgraph(order[:size])
        if chains := minorminer.find_embedding(
            region, qubits, timeout=timeout_s, tries=2, random_seed=size
        ):
            return dict(chains)
        size = int(size * SHRINK)
    raise SolverError("no embedding", "not one spin could be placed on the chip")


def _outwards(spins: nx.Graph) -> list[int]:
    """Every spin, breadth first from the best connected, so that any first few lie together."""
    order: list[int] = []
    for component in sorted(nx.connected_components(spins), key=len, reverse=True):
        centre = max(sorted(component), key=spins.degree)
        order += [centre, *(spin for _, spin in nx.bfs_edges(spins, centre))]
    return order
