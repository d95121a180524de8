"""The `[control.paper]` settings."""

from pydantic import Field, NonNegativeFloat

from ampic.schema import Id, Schema


class PaperSettings(Schema):
    exact_counts: bool = False
    """Give paper and the baselines SUMO's exact road counts, as the paper did."""
    weights: dict[Id, NonNegativeFloat] = Field(default_factory=dict)
    """The diagonal of Q: how much a signal's bias counts, by signal id. Others count 1."""
