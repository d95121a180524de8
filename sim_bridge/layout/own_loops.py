"""Give an engineer's own induction loops their places in the approaches."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ampic.errors import InputError
from ampic.network import AdvanceLoop, Approach
from sim_bridge.layout.placement import LoopPlace
from sim_bridge.layout.stop_offsets import stop_offsets_m
from sim_bridge.layout.stretches import REACH_M, Stretch, feeders_of, main_road
from sim_bridge.xmlfiles import read_xml

STOP_ZONE_M = 6.0
"""A loop that reaches this near the stop line lies under the first car of a queue."""


def read_loops(path: Path) -> list[ET.Element]:
    """The file's loops, with the outputs that they name made independent of its folder."""
    loops = [e for e in read_xml(path).iter() if e.tag in ("inductionLoop", "e1Detector")]
    if not loops:
        raise InputError(f"{path}: it holds no <inductionLoop>")
    for loop in loops:
        if loop.get("file", "NUL") not in ("NUL", "nul", "stdout", "stderr", "-"):
            loop.set("file", str(path.absolute().parent / loop.attrib["file"]))
    return loops


def fit_loops(net: Any, approaches: Sequence[Approach], path: Path) -> list[Approach]:
    """The approaches with the loops of the additional file `path` in place of their own."""
    on_lane = defaultdict(list)
    for element in read_loops(path):
        place = _place(net, element, path)
        on_lane[place.lane].append(place)
    fitted = [_fit(net, approach, on_lane) for approach in approaches]
    if not any(a.advance_loops or any(lane.stop_loop for lane in a.lanes) for a in fitted):
        raise InputError(f"{path}: none of its loops lies on a road that leads to a signal")
    return fitted


def _place(net: Any, element: ET.Element, path: Path) -> LoopPlace:
    try:
        name, lane = element.attrib["id"], element.attrib["lane"]
        position_m, length_m = float(element.attrib["pos"]), float(element.get("length", 0))
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{path}: loop {element.get('id')!r} needs an id, a lane and a number as its pos"
        ) from error
    try:
        lane_m = net.getLane(lane).getLength()
    except (LookupError, ValueError) as error:
        raise InputError(f"{path}: loop {name!r}: the network has no lane {lane!r}") from error
    return LoopPlace(name, lane, position_m + lane_m if position_m < 0 else position_m, length_m)


def _fit(net: Any, approach: Approach, on_lane: dict[str, list[LoopPlace]]) -> Approach:
    """Walk back from the stop line. Each branch ends at its first edge with advance loops, since
    a second row would count the same vehicles again."""
    lane_ids = [lane.id for lane in approach.lanes]
    stop_loops: dict[str, str] = {}
    advance_loops: list[AdvanceLoop] = []
    first = next(main_road(net, net.getLane(lane_ids[0]).getEdge()))
    pending, seen = [first], {first.edge}
    while pending:
        stretch = pending.pop(0)
        row = {}
        for place, distance_m in _loops_on(stretch, on_lane):
            lanes = tuple(i for i in lane_ids if i in stretch.leads_to.get(place.lane, ()))
            offset_m = max((stop_offsets_m(net.getLane(i))[1] for i in lanes), default=0.0)
            if distance_m < offset_m:
                continue  # in a bike box, where no car waits
            if distance_m - place.length_m <= STOP_ZONE_M + offset_m:
                stop_loops = dict.fromkeys(lanes, place.id) | stop_loops
            else:  # the farthest on each lane stays
                row[place.lane] = AdvanceLoop(
                    id=place.id, distance_m=distance_m, lanes=lanes, share=round(stretch.share, 3)
                )
        advance_loops += row.values()
        if not row and stretch.start_m < REACH_M:
            pending += [feeder for feeder in feeders_of(net, stretch) if feeder.edge not in seen]
            seen.update(feeder.edge for feeder in pending)
    fitted = [
        lane.model_copy(update={"stop_loop": stop_loops.get(lane.id)}) for lane in approach.lanes
    ]
    return approach.model_copy(
        update={"lanes": tuple(fitted), "advance_loops": tuple(advance_loops)}
    )


def _loops_on(
    stretch: Stretch, on_lane: dict[str, list[LoopPlace]]
) -> Iterator[tuple[LoopPlace, float]]:
    """Each loop with its distance from the stop line, the nearest of a lane first."""
    for lane in stretch.edge.getLanes():
        for place in sorted(on_lane.get(lane.getID(), ()), key=lambda place: -place.position_m):
            yield place, round(stretch.start_m - place.position_m, 1)
