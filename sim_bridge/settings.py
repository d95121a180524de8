"""The `[sumo]` settings: a simulated street."""

from ampic.schema import FilePath, Schema


class SumoSettings(Schema):
    scenario: FilePath | None = None
    """The .sumocfg that stands in for the street."""
