"""SUMO's induction loops, read as a detector card reads real ones."""

from collections.abc import Sequence

import numpy as np

from ampic.arrays import Flags, Ints
from ampic.errors import InputError
from sim_bridge.session import Session
from sim_bridge.settings import SumoSettings

_FAULT_STREAM = 1
"""Keeps the faults' random numbers apart from others that come from the same seed."""


class Loops:
    """A vehicle counts once on a loop, in the step in which it comes onto it.

    That holds however long it stays, and whether it drives on, crosses it within the step or
    changes lanes onto it. Like real ones, two loops side by side both count a vehicle that
    changes from one to the other.
    """

    def __init__(self, session: Session, ids: Sequence[str]) -> None:
        sumo, connection = session.sumo, session.connection
        if missing := sorted(set(ids) - set(sumo.inductionloop.getIDList())):
            raise InputError(
                f"{session.scenario.path}: SUMO lacks {len(missing)} of the network's loops, "
                f"such as {missing[0]!r}: give it the loop file that `ampic import` wrote"
            )
        self._ids = ids
        self._step_s = session.step_s
        self._idle_s = connection.column("inductionloop", "getTimeSinceDetection", ids)
        self._vehicles = connection.getter("inductionloop", "getLastStepVehicleIDs")
        self._occupancy = connection.getter("inductionloop", "getLastStepOccupancy")
        edges = [sumo.lane.getEdgeID(sumo.inductionloop.getLaneID(name)) for name in ids]
        self._has_lane_beside = np.array([sumo.edge.getLaneNumber(e) > 1 for e in edges], np.bool_)
        self._seen: dict[int, tuple[str, ...]] = {}

    def read(self) -> tuple[Ints, Flags]:
        """The last step's counts, and presence at its end. To be called after every step."""
        ids, idle_s = self._ids, np.array(self._idle_s(), np.float64)
        touched = np.flatnonzero(idle_s <= self._step_s).tolist()
        before, self._seen = self._seen, {k: self._vehicles(ids[k]) for k in touched}
        counts = np.zeros(len(ids), np.int64)
        for k, vehicles in self._seen.items():
            if vehicles != (earlier := before.get(k, ())):
                counts[k] = len(set(vehicles).difference(earlier))
        occupied = idle_s <= 0
        # A vehicle that has left sideways leaves an idle time of 0, but no occupancy.
        for k in np.flatnonzero(occupied & self._has_lane_beside).tolist():
            occupied[k] = self._occupancy(ids[k]) > 0
        return counts, occupied


class LoopFaults:
    """What bad loops make of true readings. `dead` and `stuck` may be changed during a run."""

    def __init__(self, loops: int, settings: SumoSettings, seed: int) -> None:
        self._random = np.random.default_rng([seed % 2**32, _FAULT_STREAM])
        missed, double = settings.missed_share, settings.double_share
        self._odds = [missed, max(0.0, 1 - missed - double), double] if missed or double else None
        rank = self._random.permutation(loops)
        self.dead: Flags = rank < round(loops * settings.dead_share)
        broken = rank < round(loops * (settings.dead_share + settings.stuck_share))
        self.stuck: Flags = broken & ~self.dead

    def apply(self, counts: Ints, occupied: Flags) -> tuple[Ints, Flags]:
        if self._odds:
            counts = self._random.multinomial(counts, self._odds) @ np.arange(3)  # 0, 1 or 2 each
        counts = np.where(self.dead | self.stuck, 0, counts)
        return counts, (occupied & ~self.dead) | self.stuck
