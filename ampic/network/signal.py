"""One signal: its groups, its stages, and the timings that keep it safe."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from ampic.schema import Id, Schema

GREEN = "Gg"


class Group(Schema):
    """Lamps that always show the same colour."""

    min_green_s: PositiveFloat = 5.0
    """The shortest green."""
    yellow_s: NonNegativeFloat = 3.0
    """Yellow after green."""
    clearance_s: NonNegativeFloat = 2.0
    """Red after yellow, before a conflicting group may turn green."""
    red_yellow_s: NonNegativeFloat = 0.0
    """Red-yellow before green."""
    crossing: bool = False
    """A pedestrian crossing, which is always taken to have demand."""


class Stage(Schema):
    """Groups that may be green together."""

    state: str = Field(pattern="^[Ggsr]+$")
    """A letter a group: G priority green, g green that yields, s stop then go, r red."""
    green_s: PositiveFloat = 30.0
    """Its length in the signal's own fixed plan."""


class Signal(Schema):
    """One controller cabinet. Stages and groups are numbered from 0, in the order given."""

    id: Id
    x_m: float = 0.0
    """East coordinate, for maps."""
    y_m: float = 0.0
    """North coordinate, for maps."""
    groups: tuple[Group, ...]
    stages: tuple[Stage, ...] = Field(min_length=2)
    order: Literal["free", "cyclic"] = "free"
    """Whether stages may be skipped."""
    forbidden_moves: tuple[tuple[int, int], ...] = ()
    """Pairs of stages (from, to) that may not follow one another."""
    max_red_s: PositiveFloat = 120.0
    """The longest that a group with demand waits."""

    def allows(self, old: int, new: int) -> bool:
        """Whether stage `new` may directly follow stage `old`."""
        in_order = self.order == "free" or new == (old + 1) % len(self.stages)
        return old != new and in_order and (old, new) not in self.forbidden_moves

    def min_green_s(self, stage: int) -> float:
        """How long a stage that has just come on must be expected to stay."""
        lit = zip(self.groups, self.stages[stage].state, strict=True)
        return max(group.min_green_s for group, letter in lit if letter in GREEN)

    def change_s(self, old: int, new: int) -> float:
        """Time from the end of stage `old` until stage `new` shows in full."""
        letters = zip(self.groups, self.stages[old].state, self.stages[new].state, strict=True)
        times = [0.0]
        for group, before, after in letters:
            if before in GREEN and (after not in GREEN or (before, after) == ("G", "g")):
                times.append(group.yellow_s + group.clearance_s)
            elif before not in GREEN and after in GREEN:
                times.append(group.red_yellow_s)
        return max(times)
