"""The vehicle bias: how much fuller one side of a signal is than the other."""

import numpy as np
from scipy import sparse

from ampic.arrays import Floats
from ampic.controllers.paper.sides import Sides
from ampic.network import Network

REFERENCE_LENGTH_M = 100.0
"""L_ref / N_ref, which the paper leaves open. It scales the cost and changes no decision."""


class Bias:
    """xᵢ = Σⱼ ηᵢⱼ sᵢⱼ qᵢⱼ, over the roads j into signal i, in vehicles per 100 m.

    ηᵢⱼ = cᵢⱼ L_ref / (N_ref Lᵢⱼ). The paper's c is 1 for a road that shares its side with another
    and 2 for one that is alone: here it is 2 / (roads on that side), for any number.
    """

    def __init__(self, network: Network) -> None:
        self.sides = sides = Sides(network)
        roads = np.flatnonzero(sides.s)
        spin, s = sides.road_spin[roads], sides.s[roads]
        side = 2 * spin + (s > 0)
        c = 2 / np.bincount(side)[side]
        length_m = np.array([network.approaches[road].length_m for road in roads])
        eta = c * REFERENCE_LENGTH_M / length_m
        shape = (len(sides.signals), len(network.approaches))
        self.matrix = sparse.csr_array((eta * s, (spin, roads)), shape)

    def x(self, road_counts: Floats) -> Floats:
        """The bias at each of `sides.signals`, from the vehicles on each approach."""
        x: Floats = self.matrix @ road_counts
        return x

    def squared(self, road_counts: Floats) -> float:
        """The paper's indicator, xᵀx."""
        x = self.x(road_counts)
        return float(x @ x)
