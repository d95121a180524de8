"""Which link carries each signal and loop."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ampic.errors import InputError
from ampic.network import Network
from ampic.spelling import Speller
from hal.settings import FieldSettings
from hal.wire.share import Share


class Wiring:
    """Raises InputError, with every mistake, if the settings do not fit the network."""

    def __init__(self, network: Network, settings: FieldSettings) -> None:
        signals = [signal for line in settings.serial for signal in line.signal_ids]
        loops = [loop for line in settings.serial for loop in line.loop_ids]
        loops += [loop for feed in settings.feeds for loop in feed.loops.values()]
        ports = [line.port for line in settings.serial]
        if mistakes := [
            *_mistakes("signal", signals, network.signal_index),
            *_mistakes("loop", loops, network.loop_index),
            *_mistakes("port", ports, dict.fromkeys(ports)),
            *_stop_loops_without_presence(network, settings),
        ]:
            raise InputError("\n".join(mistakes))

        self.serial = [
            Share(
                {signal: network.signal_index[signal] for signal in line.signal_ids},
                {loop: network.loop_index[loop] for loop in line.loop_ids},
            )
            for line in settings.serial
        ]
        """One share for each serial line."""
        self.rest = Share(
            _without(network.signal_index, signals), _without(network.loop_index, loops)
        )
        """What no line or feed names. It is on MQTT, or else not wired at all."""


def _without(index: dict[str, int], names: Sequence[str]) -> dict[str, int]:
    taken = set(names)
    return {name: k for name, k in index.items() if name not in taken}


def _mistakes(kind: str, names: Sequence[str], known: Mapping[str, object]) -> Iterator[str]:
    speller = Speller(known)
    for name, times in Counter(names).items():
        if name not in known:
            yield f"[field]: the network has no {kind} {name!r}{speller.hint(name)}"
        elif times > 1:
            yield f"[field]: {kind} {name!r} is wired {times} times"


def _stop_loops_without_presence(network: Network, settings: FieldSettings) -> Iterator[str]:
    """To the centre, such a lane would look empty while its queue stands."""
    lacking = {
        loop: "presence_field"
        for feed in settings.feeds
        if feed.kind != "edges" and not feed.presence_field
        for loop in feed.loops.values()
    }
    units = (unit for line in settings.serial for unit in line.units)
    lacking |= {loop.id: "presence" for u in units for loop in u.loops if loop.presence is None}
    for loop in dict.fromkeys(lane.stop_loop for lane in network.lanes):
        if loop in lacking:
            yield f"[field]: loop {loop!r} is at a stop line, so it needs {lacking[loop]}"
