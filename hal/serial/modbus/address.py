"""Modbus addresses, written as device manuals write them."""

import re
from enum import IntEnum
from typing import NamedTuple, Self

REGISTER_BITS = 16
TABLE_SIZE = 65536


class Table(IntEnum):
    """The value is an address's first digit."""

    COILS = 0
    DISCRETE_INPUTS = 1
    INPUT_REGISTERS = 3
    HOLDING_REGISTERS = 4

    @property
    def holds_bits(self) -> bool:
        return self <= Table.DISCRETE_INPUTS


class Cell(NamedTuple):
    """One register, coil or input. `offset` counts from 0, as on the wire."""

    table: Table
    offset: int

    def span(self, length: int) -> list["Cell"]:
        return [Cell(self.table, self.offset + k) for k in range(length)]


class Address(NamedTuple):
    cell: Cell
    bit: int | None

    @classmethod
    def parse(cls, written: int | str) -> Self:
        """40010 or 400010 is the tenth holding register, and "40010.3" its bit 3."""
        text = f"{written:05}" if isinstance(written, int) else written
        match = re.fullmatch(r"([0134])([0-9]{4,5})(?:\.([0-9]|1[0-5]))?", text)
        if not match or not 1 <= int(match[2]) <= TABLE_SIZE:
            raise ValueError(
                f"{written!r} is no Modbus address: write 1 for the first coil, 10001 for the "
                'first input, 30001 or 40001 for a first register, or "40001.0" for its lowest bit'
            )
        cell = Cell(Table(int(match[1])), int(match[2]) - 1)
        return cls(cell, int(match[3]) if match[3] else None)
