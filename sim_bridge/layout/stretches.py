"""Follow SUMO's roads upstream from a stop line."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

REACH_M = 600.0
"""How far a road is followed to find the next signal."""
THROUGH_SHARE, SIDE_SHARE = 0.9, 0.4
"""First guesses at who carries on toward the signal at a fork: from the main and a side road."""
TURNAROUND = "tT"

# sumolib has no type annotations.
Net: TypeAlias = Any
Edge: TypeAlias = Any
SumoLane: TypeAlias = Any
Connection: TypeAlias = Any


@dataclass(frozen=True)
class Stretch:
    """An edge on the way to a stop line."""

    edge: Edge
    end_m: float
    """From its end to the stop line."""
    end_s: float
    share: float
    leads_to: dict[str, frozenset[str]]
    """For each of its lanes, the stop-line lanes reached without a lane change."""

    @property
    def start_m(self) -> float:
        return float(self.end_m + self.edge.getLength())

    @property
    def start_s(self) -> float:
        return float(self.end_s + self.edge.getLength() / self.edge.getSpeed())


def carries_vehicles(lane: SumoLane) -> bool:
    return bool(set(lane.getPermissions()) - {"pedestrian"})


def is_road(edge: Edge) -> bool:
    return not edge.getFunction() and any(map(carries_vehicles, edge.getLanes()))


def links_from(lane: SumoLane) -> list[Connection]:
    if not carries_vehicles(lane):
        return []
    return [link for link in lane.getOutgoing() if is_road(link.getTo())]


def crossing_m(net: Net, link: Connection) -> float:
    """The length of a link's path over its junction."""
    length_m = 0.0
    while link.getViaLaneID():
        via = net.getLane(link.getViaLaneID())
        length_m += via.getLength()
        link = via.getOutgoing()[0]
    return length_m


def feeders_of(net: Net, stretch: Stretch) -> list[Stretch]:
    """The edges that lead into a stretch, the main one first. None past a signal."""
    feeding = [
        [link for link in links if carries_vehicles(link.getFromLane())]
        for edge, links in stretch.edge.getIncoming().items()
        if is_road(edge)
    ]
    feeding = [links for links in feeding if links and links[0].getDirection() not in TURNAROUND]
    if any(link.getTLSID() for links in feeding for link in links):
        return []
    feeding.sort(key=lambda ls: (ls[0].getDirection() != "s", -len(ls), ls[0].getFrom().getID()))
    feeders = []
    for rank, links in enumerate(feeding):
        edge = links[0].getFrom()
        exits = {
            link.getTo()
            for lane in edge.getLanes()
            for link in links_from(lane)
            if link.getDirection() not in TURNAROUND
        }
        through = rank == 0 and links[0].getDirection() == "s"
        share = 1.0 if len(exits) == 1 else THROUGH_SHARE if through else SIDE_SHARE
        leads_to: dict[str, frozenset[str]] = {}
        for link in links:
            reached = stretch.leads_to.get(link.getToLane().getID(), frozenset())
            lane = link.getFromLane().getID()
            leads_to[lane] = leads_to.get(lane, frozenset()) | reached
        gap_m = crossing_m(net, links[0])
        end_s = stretch.start_s + gap_m / edge.getSpeed()
        feeders.append(
            Stretch(edge, stretch.start_m + gap_m, end_s, stretch.share * share, leads_to)
        )
    return feeders


def main_road(net: Net, edge: Edge) -> Iterator[Stretch]:
    """From the stop line back to the previous signal, the road's beginning or REACH_M."""
    leads_to = {lane.getID(): frozenset([lane.getID()]) for lane in edge.getLanes()}
    stretch = Stretch(edge, 0.0, 0.0, 1.0, leads_to)
    seen = set()
    while stretch.edge not in seen:
        seen.add(stretch.edge)
        yield stretch
        if stretch.start_m >= REACH_M or not (feeders := feeders_of(net, stretch)):
            return
        stretch = feeders[0]
