"""Reading and writing SUMO's XML files."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable
from pathlib import Path

from ampic.errors import InputError
from hal.textfile import UNREADABLE, decode, read_bytes, require_readable

MAX_BYTES = 2_000_000_000


def read_xml(path: Path, max_bytes: int = MAX_BYTES) -> ET.Element:
    """The root of a file, in whatever encoding it was saved, gzipped or not."""
    text = decode(read_bytes(path, max_bytes), path)
    try:
        root = ET.fromstring(text.lstrip())
    except ET.ParseError as error:
        raise InputError(f"{path}: not well-formed XML: {error}") from error
    for element in root.iter() if UNREADABLE in text else ():
        for value in element.attrib.values():
            require_readable(value, text, path)
    return root


def write_xml(path: Path, tag: str, children: Iterable[ET.Element]) -> Path:
    root = ET.Element(tag)
    root.extend(children)
    ET.indent(root, "    ")
    path.write_bytes(ET.tostring(root, "utf-8", xml_declaration=True) + b"\n")
    return path
