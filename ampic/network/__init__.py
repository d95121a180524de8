"""The road network, as its file describes it."""

from ampic.network.lattice import lattice_network
from ampic.network.network import LeftAlone, Network
from ampic.network.roads import AdvanceLoop, Approach, Lane, Movement
from ampic.network.signal import Group, Signal, Stage

__all__ = [
    "AdvanceLoop",
    "Approach",
    "Group",
    "Lane",
    "LeftAlone",
    "Movement",
    "Network",
    "Signal",
    "Stage",
    "lattice_network",
]
