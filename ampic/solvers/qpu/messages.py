"""What the client's process sends back."""

from dataclasses import dataclass

from ampic.arrays import Spins


@dataclass(frozen=True, slots=True)
class Chip:
    name: str
    graph_id: str
    """Changes whenever qubits or couplers are taken out of use."""


@dataclass(frozen=True, slots=True)
class Answer:
    spins: Spins
    """The best of the reads."""
    access_s: float
    """The QPU time that is billed."""
    chain_break_fraction: float
    """The mean over all reads."""
    latency_s: float = 0.0
    """From the cycle's request until the answer was back."""
