"""The network's movements as arrays, for the paper's controllers and max-pressure."""

import numpy as np

from ampic.arrays import Flags, Floats, Ints
from ampic.network import Network

NOWHERE = -1
"""In place of an approach: the movement leaves the controlled roads."""
MIN_WEIGHT = 1e-6
"""So that an approach whose shares are all 0 is split evenly."""


class Movements:
    """Movements are listed lane by lane, in the order of `Network.lanes`."""

    lane: Ints
    approach: Ints
    signal: Ints
    to: Ints
    """The approach that each leads to, or NOWHERE."""
    share: Floats
    """Each one's part of its approach's traffic, by the network file."""
    goes: Flags
    """Shape (movements, most stages of any signal): whether it may move in that stage."""

    def __init__(self, network: Network) -> None:
        lanes = [(k, lane) for k, road in enumerate(network.approaches) for lane in road.lanes]
        rows = [(k, road, m) for k, (road, lane) in enumerate(lanes) for m in lane.movements]
        self.lane = np.array([lane for lane, _, _ in rows], np.int64)
        self.approach = np.array([road for _, road, _ in rows], np.int64)
        self.signal = approach_signals(network)[self.approach]
        onward = [network.approach_index.get(m.to or "", NOWHERE) for _, _, m in rows]
        self.to = np.array(onward, np.int64)
        weights = np.maximum([m.share for _, _, m in rows], MIN_WEIGHT)
        self.share = weights / total_by(self.approach, weights)[self.approach]

        most_stages = max(len(signal.stages) for signal in network.signals)
        self.goes = np.zeros((len(rows), most_stages), np.bool_)
        for goes, signal, (_, _, movement) in zip(self.goes, self.signal, rows, strict=True):
            stages = network.signals[signal].stages
            goes[: len(stages)] = [stage.state[movement.group] != "r" for stage in stages]


def approach_signals(network: Network) -> Ints:
    """The signal at the end of each approach."""
    return np.array([network.signal_index[road.signal] for road in network.approaches], np.int64)


def total_by(owners: Ints, values: Floats, size: int = 0) -> Floats:
    """The sum of `values` for each owner, for at least `size` owners."""
    return np.bincount(owners, values, size).astype(np.float64)
