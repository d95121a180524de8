"""Loading the site file and the network file."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_origin

from ampic.errors import InputError
from ampic.network import Network
from edge.settings.reading import models_in, read_toml, validate
from edge.settings.site import Site

MAX_SITE_BYTES = 50_000_000
MAX_NETWORK_BYTES = 250_000_000


def load_site(path: Path | None, overrides: Sequence[str] = ()) -> Site:
    """The settings in `path`, or the defaults, with each `KEY=VALUE` of `overrides` applied."""
    if path is None:
        return override(Site(), overrides)
    if path.is_dir():
        raise InputError(
            f"{path}: it is a folder: name the site file, such as {path / 'site.toml'}"
        )
    if path.name.lower().removesuffix(".gz").endswith((".sumocfg", ".xml", ".osm")):
        raise InputError(f"{path}: not a site file: `ampic import` makes one from it")
    data = read_toml(path, MAX_SITE_BYTES)
    if "signals" in data and "network" not in data:
        raise InputError(f"{path}: this is a network file: give the site file that names it")
    return override(validate(Site, data, str(path), path.absolute().parent), overrides)


def load_network(path: Path) -> Network:
    return validate(Network, read_toml(path, MAX_NETWORK_BYTES), str(path), path.parent)


def network_of(site_file: Path, site: Site) -> Network:
    if site.network is None:
        raise InputError(f"{site_file}: network: this key is required: it names the network file")
    return load_network(site.network)


def override(site: Site, overrides: Sequence[str], source: str = "--set") -> Site:
    """A copy with each `KEY=VALUE` applied. A relative path starts from the working folder."""
    if not overrides:
        return site
    data = site.model_dump(exclude_unset=True)
    for assignment in overrides:
        key, equals, text = assignment.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"{source} {assignment}: write it as KEY=VALUE")
        *tables, name = key.strip().split(".")
        table = data
        for part in tables:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{source} {assignment}: {part} is not a table of settings")
        table[name] = _value(text.strip(), _annotation(key.strip()))
    return validate(Site, data, source, Path.cwd())


def _annotation(key: str) -> Any:
    """A setting's type, or None if there is no such setting."""
    annotation: Any = Site
    for part in key.split("."):
        fields = {k: f for model in models_in(annotation) for k, f in model.model_fields.items()}
        annotation = fields[part].annotation if part in fields else None
    return annotation


def _value(text: str, annotation: Any) -> Any:
    """A TOML value, or the text as it stands, since a shell eats the quotes around words."""
    if not {'"', "'"} & set(text):
        if annotation in (str, str | None):
            return text
        if get_origin(annotation) is tuple and "=" not in text:
            return [word.strip() for word in text.strip("[]").split(",") if word.strip()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
