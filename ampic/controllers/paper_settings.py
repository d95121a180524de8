"""The `[control.paper]` settings."""

from ampic.schema import Schema


class PaperSettings(Schema):
    exact_counts: bool = False
    """Give paper and the baselines SUMO's exact road counts, as the paper did."""
