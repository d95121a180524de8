"""The `[control]` settings."""

from typing import Literal

from pydantic import Field, PositiveFloat

from ampic.controllers.paper_settings import PaperSettings
from ampic.schema import Schema


class ControlSettings(Schema):
    controller: str = "ampic"
    """Which controller decides."""
    cycle_s: PositiveFloat | None = None
    """Time between decisions. Default: 1 for ampic, 10 for max-pressure, 60 for the others."""
    horizon: int | None = Field(None, ge=1, le=120)
    """How far ahead to predict: seconds for ampic (default 40), cycles for paper (default 1)."""
    couplings: bool = True
    """False turns off every term that ties one signal's spin to another's."""
    order: Literal["network", "cyclic"] = "network"
    """Which stage moves are asked for: all that the network file allows, or only the next."""
    paper: PaperSettings = PaperSettings()
