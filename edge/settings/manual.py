"""The settings page, from the settings' own docstrings.

python -m edge.settings.manual > docs/settings.md
"""

import json
from collections.abc import Iterator
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from edge.settings.reading import models_in
from edge.settings.site import Site

INTRODUCTION = """\
# Settings

A site file is TOML. `--set KEY=VALUE` overrides any setting, as in `--set control.cycle_s=2`. A
relative path starts from the folder of the file that names it. `ampic check SITE.toml` lists a
file's mistakes. [The network file](network.md) has its own page.

`python -m edge.settings.manual` writes this page from the code.
"""


def manual() -> str:
    return "\n".join([INTRODUCTION, *_sections(Site, "", "Top level")])


def _sections(model: type[BaseModel], path: str, title: str) -> Iterator[str]:
    fields = model.model_fields
    tables = {name: next(models_in(field.annotation), None) for name, field in fields.items()}
    rows = [_row(name, field) for name, field in fields.items() if not tables[name]]
    if rows:
        yield f"## {title}\n\n| Key | Default | Meaning |\n|---|---|---|\n{''.join(rows)}"
    for name, table in tables.items():
        if table:
            field, inner = fields[name], f"{path}{name}"
            repeats = get_origin(field.annotation) in (tuple, list)
            heading = f"`[[{inner}]]`" if repeats else f"`[{inner}]`"
            about = f"\n\n{field.description}" if field.description else ""
            yield from _sections(table, f"{inner}.", heading + about)


def _row(name: str, field: FieldInfo) -> str:
    if field.is_required():
        default = "required"
    else:
        value = to_jsonable_python(field.get_default(call_default_factory=True))
        default = "" if value is None else f"`{json.dumps(value)}`"
    meaning = " ".join((field.description or "").split())
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    if len(choices) > 1:
        meaning += f" One of {', '.join(f'`{json.dumps(choice)}`' for choice in choices)}."
    return f"| `{name}` | {default} | {meaning.strip()} |\n"


if __name__ == "__main__":
    print(manual(), end="")
