"""Loading the site file and the network file."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ampic.errors import InputError
from ampic.network import Network
from edge.settings.reading import read_toml, validate
from edge.settings.site import Site

MAX_SITE_BYTES = 50_000_000
MAX_NETWORK_BYTES = 250_000_000


def load_site(path: Path | None, overrides: Sequence[str] = ()) -> Site:
    """The settings in `path`, or the defaults, with each `KEY=VALUE` of `overrides` applied."""
    if path is None:
        return override(Site(), overrides)
    data = read_toml(path, MAX_SITE_BYTES)
    return override(validate(Site, data, str(path), path.absolute().parent), overrides)


def load_network(path: Path) -> Network:
    return validate(Network, read_toml(path, MAX_NETWORK_BYTES), str(path), path.parent)


def override(site: Site, overrides: Sequence[str]) -> Site:
    """A copy with each `KEY=VALUE` applied. A relative path starts from the working folder."""
    if not overrides:
        return site
    data = site.model_dump(exclude_unset=True)
    for assignment in overrides:
        key, equals, text = assignment.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"--set {assignment}: write it as KEY=VALUE")
        *tables, name = key.strip().split(".")
        table = data
        for part in tables:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {assignment}: {part} is not a table of settings")
        table[name] = _value(text.strip())
    return validate(Site, data, "--set", Path.cwd())


def _value(text: str) -> Any:
    """A TOML value, or else the text as it stands."""
    if text.startswith("[") and not {'"', "'"} & set(text):  # the shell has eaten the quotes
        return [word.strip() for word in text.strip("[]").split(",") if word.strip()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
