"""The errors that a user can act on. The command line prints them without a traceback."""

import importlib
from types import ModuleType


class AmpicError(Exception):
    """A failure whose message names its cause."""


class InputError(AmpicError):
    """A file, setting or argument is wrong."""


class MissingExtraError(AmpicError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{error.name} is not installed: install ampic with its '{extra}' extra "
            f"(in its source folder, pip install '.[{extra}]')"
        ) from error
