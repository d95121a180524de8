"""One link's part of the network."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Share:
    """The ids that one link carries, each with its place in the network's arrays."""

    signals: dict[str, int]
    loops: dict[str, int]
