"""Controllers, by name. Each loads on demand, since the default one compiles its kernels."""

import importlib

from ampic.controllers.base import RELEASE, Controller, Decision
from ampic.controllers.settings import ControlSettings
from ampic.errors import InputError
from ampic.network import Network

CONTROLLERS = {
    "ampic": "ampic.controllers.delay:DelayController",
    "paper": "ampic.controllers.paper:PaperController",
    "local": "ampic.controllers.baselines:LocalController",
    "random": "ampic.controllers.baselines:RandomController",
    "pattern": "ampic.controllers.baselines:PatternController",
    "max-pressure": "ampic.controllers.max_pressure:MaxPressureController",
}

__all__ = ["CONTROLLERS", "RELEASE", "ControlSettings", "Controller", "Decision", "make_controller"]


def make_controller(
    network: Network, settings: ControlSettings | None = None, seed: int = 0
) -> Controller:
    """Build the controller that `settings` names, ready to decide at full speed."""
    settings = settings or ControlSettings()
    if settings.controller not in CONTROLLERS:
        known = ", ".join(CONTROLLERS)
        raise InputError(f"there is no controller {settings.controller!r}: choose from {known}")
    module, name = CONTROLLERS[settings.controller].split(":")
    kind: type[Controller] = getattr(importlib.import_module(module), name)
    return kind(network, settings, seed)
