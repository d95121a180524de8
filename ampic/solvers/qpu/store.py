"""The client's small JSON files, each with a format version."""

import json
from pathlib import Path
from typing import Any


def load(path: Path, version: int) -> dict[str, Any]:
    """Raises OSError if the file cannot be read, and ValueError if it is not of this format."""
    content = json.loads(path.read_bytes())
    if not isinstance(content, dict) or content.get("version") != version:
        raise ValueError(f"it is not in format version {version}")
    return content


def save(path: Path, version: int, **content: object) -> None:
    """Replace the file in one step, so that a kill leaves the old content or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".new")
    draft.write_text(json.dumps({"version": version, **content}))
    draft.replace(path)
