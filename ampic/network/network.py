"""The whole network, and the order in which arrays list its parts."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from ampic.network.roads import Approach, Lane
from ampic.network.signal import Signal
from ampic.schema import Id, Schema


class LeftAlone(Schema):
    """A signal that stays on its own plan."""

    id: Id
    reason: str


class Network(Schema):
    """Arrays follow the order of `signals`, `approaches`, `lanes` and `loop_ids`."""

    version: Literal[1] = 1
    """The file format's version."""
    signals: tuple[Signal, ...] = Field(min_length=1)
    approaches: tuple[Approach, ...] = ()
    left_alone: tuple[LeftAlone, ...] = ()

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        return tuple(lane for approach in self.approaches for lane in approach.lanes)

    @cached_property
    def loop_ids(self) -> tuple[str, ...]:
        """Stop-line loops, then advance loops. One loop may serve several lanes or approaches."""
        stop = [lane.stop_loop for lane in self.lanes if lane.stop_loop]
        advance = [loop.id for approach in self.approaches for loop in approach.advance_loops]
        return tuple(dict.fromkeys(stop + advance))

    @cached_property
    def loop_index(self) -> dict[str, int]:
        return {loop: k for k, loop in enumerate(self.loop_ids)}

    @cached_property
    def signal_index(self) -> dict[str, int]:
        return {signal.id: k for k, signal in enumerate(self.signals)}

    @cached_property
    def approach_index(self) -> dict[str, int]:
        return {approach.id: k for k, approach in enumerate(self.approaches)}

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if mistakes := [*self._repeated_ids(), *self._unknown_references()]:
            raise ValueError("\n".join(mistakes))
        return self

    def _repeated_ids(self) -> Iterator[str]:
        kinds = {
            "signal": [signal.id for signal in self.signals],
            "approach": [approach.id for approach in self.approaches],
            "lane": [lane.id for lane in self.lanes],
        }
        for kind, ids in kinds.items():
            for name, times in Counter(ids).items():
                if times > 1:
                    yield f"{kind} id {name!r} is used {times} times"

    def _unknown_references(self) -> Iterator[str]:
        for approach in self.approaches:
            place = f"approach {approach.id!r}"
            if approach.signal not in self.signal_index:
                yield f"{place}: there is no signal {approach.signal!r}"
                continue
            groups = len(self.signals[self.signal_index[approach.signal]].groups)
            for movement in (m for lane in approach.lanes for m in lane.movements):
                for group in (movement.group, *movement.yields_to):
                    if group >= groups:
                        yield f"{place}: signal {approach.signal!r} has no group {group}"
                if movement.to and movement.to not in self.approach_index:
                    yield f"{place}: there is no approach {movement.to!r} to lead to"
            lanes = {lane.id for lane in approach.lanes}
            for loop in approach.advance_loops:
                for lane in sorted(set(loop.lanes) - lanes):
                    yield f"{place}: loop {loop.id!r} leads to {lane!r}, which is not its lane"
