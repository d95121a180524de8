"""The signals that an operator has sent to their own plans."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import ValidationError

from ampic.arrays import Flags
from ampic.errors import AmpicError, InputError
from ampic.network import Network
from ampic.schema import Schema
from ampic.spelling import Speller
from edge.service.state import replace_file


class Releases(Schema):
    """Kept by id, so that it survives edits to the network."""

    version: Literal[1] = 1
    signals: dict[str, bool] = {}  # noqa: RUF012
    """Whether each signal that an operator has named is released."""
    others: bool = False
    """Whether all others are, those added to the network later included."""

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return cls()
        except (OSError, ValidationError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is damaged"
            raise AmpicError(f"cannot read {path}: {cause}") from error

    def write(self, path: Path) -> None:
        replace_file(path, self.model_dump_json(indent=2))

    def changed(self, released: bool, signals: Sequence[str] | None, network: Network) -> Self:
        """With these signals, or all if None, released or resumed."""
        if signals is None:
            return type(self)(others=released)
        for signal in signals:
            if signal not in network.signal_index:
                hint = Speller(network.signal_index).hint(signal)
                raise InputError(f"this site has no signal {signal!r}{hint}")
        named = self.signals | dict.fromkeys(signals, released)
        return type(self)(signals=named, others=self.others)

    def flags(self, network: Network) -> Flags:
        return np.array([self.signals.get(signal.id, self.others) for signal in network.signals])
