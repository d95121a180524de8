"""Find the roads that lead to each signal, and choose where their loops go."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from ampic.network import AdvanceLoop, Approach, Lane, Movement, Signal

ADVANCE_M = 120.0
"""How far before the stop line advance loops lie, where the road is that long."""
SHORTEST_ADVANCE_M = 20.0
"""A loop nearer than this would give no warning."""
REACH_M = 600.0
"""How far a road is followed to find the next signal."""
LOOP_M = 2.0
STOP_LOOP_SETBACK_M = 1.5
"""From the stop line to the loop: the first vehicle's nose is a metre short of the line."""
ENTRY_M = 6.0
"""Vehicles that start on a road appear this far into it."""
THROUGH_SHARE, SIDE_SHARE = 0.9, 0.4
"""First guesses at who carries on toward the signal at a fork: from the main and a side road."""
TURN_WEIGHTS = {"s": 3.0, "t": 0.1, "T": 0.1}
"""First guess at a movement's traffic, by SUMO's direction letter. Other turns weigh 1."""
TURNAROUND = "tT"

# sumolib has no type annotations.
Net: TypeAlias = Any
Edge: TypeAlias = Any
SumoLane: TypeAlias = Any
Connection: TypeAlias = Any


class LoopPlace(NamedTuple):
    """A loop covers `length_m` of a SUMO lane, from `position_m` on."""

    id: str
    lane: str
    position_m: float
    length_m: float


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


def read_approaches(
    net: Net, signals: Sequence[Signal], advance_loops: bool = True
) -> tuple[list[Approach], list[LoopPlace]]:
    """The approaches of `signals`, and the loops that they name."""
    entries = [
        (signal, links, list(main_road(net, edge)))
        for signal in signals
        for edge, links in _controlled_links(net, signal).items()
    ]
    ahead: dict[Edge, tuple[str, float]] = {}
    for _, _, road in entries:
        for stretch in road:
            if stretch.start_s < ahead.get(stretch.edge, ("", float("inf")))[1]:
                ahead[stretch.edge] = road[0].edge.getID(), stretch.start_s

    approaches = []
    places: dict[str, LoopPlace] = {}
    for signal, links, road in entries:
        lanes = []
        for lane in dict.fromkeys(link.getFromLane() for link in links):
            place = _stop_loop(lane)
            if place:
                places[place.id] = place
            own = [link for link in links if link.getFromLane() is lane]
            movements = tuple(_movement(net, link, links, ahead) for link in own)
            lanes.append(Lane(id=lane.getID(), movements=movements, stop_loop=place and place.id))
        advance = []
        for loop, place in _advance_loops(net, road[0], lanes) if advance_loops else ():
            advance.append(loop)
            places[place.id] = place
        approaches.append(
            Approach(
                id=road[0].edge.getID(),
                signal=signal.id,
                length_m=round(max(road[-1].start_m, 1.0), 1),
                speed_m_s=round(road[-1].start_m / road[-1].start_s, 2),
                lanes=tuple(lanes),
                advance_loops=tuple(advance),
            )
        )
    return approaches, list(places.values())


def _carries_vehicles(lane: SumoLane) -> bool:
    return bool(set(lane.getPermissions()) - {"pedestrian"})


def _is_road(edge: Edge) -> bool:
    return not edge.getFunction() and any(map(_carries_vehicles, edge.getLanes()))


def _links_from(lane: SumoLane) -> list[Connection]:
    if not _carries_vehicles(lane):
        return []
    return [link for link in lane.getOutgoing() if _is_road(link.getTo())]


def _controlled_links(net: Net, signal: Signal) -> dict[Edge, list[Connection]]:
    lanes = dict.fromkeys(lane for lane, _, _ in net.getTLS(signal.id).getConnections())
    by_edge = defaultdict(list)
    for lane in lanes:
        for link in _links_from(lane) if _is_road(lane.getEdge()) else ():
            if link.getTLSID() == signal.id and 0 <= link.getTLLinkIndex() < len(signal.groups):
                by_edge[lane.getEdge()].append(link)
    return by_edge


def _crossing_m(net: Net, link: Connection) -> float:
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
        [link for link in links if _carries_vehicles(link.getFromLane())]
        for edge, links in stretch.edge.getIncoming().items()
        if _is_road(edge)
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
            for link in _links_from(lane)
            if link.getDirection() not in TURNAROUND
        }
        through = rank == 0 and links[0].getDirection() == "s"
        share = 1.0 if len(exits) == 1 else THROUGH_SHARE if through else SIDE_SHARE
        leads_to: dict[str, frozenset[str]] = {}
        for link in links:
            reached = stretch.leads_to.get(link.getToLane().getID(), frozenset())
            lane = link.getFromLane().getID()
            leads_to[lane] = leads_to.get(lane, frozenset()) | reached
        gap_m = _crossing_m(net, links[0])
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


def _stop_loop(lane: SumoLane) -> LoopPlace | None:
    """Where the first vehicle stands. Imported maps have stop-line lanes too short to stand on."""
    name = f"stop:{lane.getID()}"
    setback_m = STOP_LOOP_SETBACK_M
    while lane.getLength() < setback_m + 0.2:
        setback_m = max(setback_m - lane.getLength(), 0.0)
        if len(before := _lanes_before(lane)) != 1:
            return None  # no one place sees every vehicle, so the lane stays on recall
        lane = before[0]
    end_m = lane.getLength() - setback_m
    start_m = max(end_m - LOOP_M, 0.0)
    return LoopPlace(name, lane.getID(), round(start_m, 2), round(end_m - start_m - 0.01, 2))


def _lanes_before(lane: SumoLane) -> list[SumoLane]:
    """The lanes, those inside junctions included, that end where `lane` begins."""
    edge = lane.getEdge()
    candidates = [other for e in edge.getFromNode().getIncoming() for other in e.getLanes()]
    return [
        other
        for other in candidates
        for link in other.getOutgoing()
        if (link.getViaLaneID() or link.getToLane().getID()) == lane.getID()
        and link.getDirection() not in TURNAROUND
        and _carries_vehicles(other)
    ]


def _advance_loops(
    net: Net, stretch: Stretch, lanes: Sequence[Lane]
) -> Iterator[tuple[AdvanceLoop, LoopPlace]]:
    """A row of loops across every road by which vehicles come within ADVANCE_M."""
    pending, seen = [stretch], {stretch.edge}
    while pending:
        stretch = pending.pop(0)
        feeders = [] if stretch.start_m >= ADVANCE_M else feeders_of(net, stretch)
        feeders = [feeder for feeder in feeders if feeder.edge not in seen]
        if feeders and feeders[0].end_m < ADVANCE_M:
            seen.update(feeder.edge for feeder in feeders)
            pending += feeders
            continue
        length_m = stretch.edge.getLength()
        position_m = max(stretch.start_m - ADVANCE_M, ENTRY_M)
        position_m = round(max(min(position_m, length_m - LOOP_M - 0.1), 0.0), 1)
        distance_m = round(stretch.start_m - position_m, 1)
        if distance_m < SHORTEST_ADVANCE_M:
            continue
        for lane in filter(_carries_vehicles, stretch.edge.getLanes()):
            name = f"advance:{lane.getID()}@{position_m:g}"
            reached = stretch.leads_to.get(lane.getID(), frozenset())
            loop = AdvanceLoop(
                id=name,
                distance_m=distance_m,
                lanes=tuple(stop.id for stop in lanes if stop.id in reached),
                share=round(stretch.share if reached else stretch.share * SIDE_SHARE, 3),
            )
            loop_m = round(max(min(LOOP_M, lane.getLength() - position_m - 0.01), 0.0), 2)
            yield loop, LoopPlace(name, lane.getID(), position_m, loop_m)


def _movement(
    net: Net, link: Connection, siblings: Sequence[Connection], ahead: dict[Edge, tuple[str, float]]
) -> Movement:
    parallel = sum(other.getTo() is link.getTo() for other in siblings)
    share = round(TURN_WEIGHTS.get(link.getDirection(), 1.0) / parallel, 3)
    to, travel_s = None, None
    if link.getTo() in ahead:
        to, road_s = ahead[link.getTo()]
        travel_s = round(max(road_s + _crossing_m(net, link) / link.getTo().getSpeed(), 0.1), 1)
    return Movement(
        group=link.getTLLinkIndex(), share=share, to=to, travel_s=travel_s, yields_to=_foes(link)
    )


def _foes(link: Connection) -> tuple[int, ...]:
    """The groups of the same signal that have right of way over a link."""
    junction = link.getJunction()
    others = [
        other
        for edge in junction.getIncoming()
        if _is_road(edge) and edge is not link.getFrom()
        for lane in edge.getLanes()
        for other in _links_from(lane)
        if other.getTLSID() == link.getTLSID() and other.getTLLinkIndex() >= 0
    ]
    if not junction.hasFoes():
        return ()
    return tuple(sorted({o.getTLLinkIndex() for o in others if junction.forbids(o, link)}))
