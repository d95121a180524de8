"""The driver for a real street, over any mix of MQTT and serial lines."""

import logging

from ampic.network import Network
from ampic.observation import RELEASE, Observation
from hal.clock import Clock
from hal.driver import SILENT, Driver, Requests
from hal.mqtt.centre import MqttCentre
from hal.serial.modbus.centre import ModbusCentre
from hal.serial.text.centre import TextCentre
from hal.settings import FieldSettings
from hal.wire.inbox import Inbox
from hal.wire.link import Link
from hal.wire.messages import Request
from hal.wire.share import Share
from hal.wire.wiring import Wiring

log = logging.getLogger(__name__)


class FieldDriver(Driver):
    """It opens with the broker down and every line unplugged, and keeps trying them.

    Settings that do not fit the network, or an unreadable secret, raise InputError at once.
    A `shadow` does not tell the broker that a centre is online.
    """

    def __init__(
        self, network: Network, settings: FieldSettings, clock: Clock, shadow: bool = False
    ) -> None:
        super().__init__(network)
        wiring = Wiring(network, settings)
        self._inbox = Inbox(
            network, clock, settings.stale_s, settings.max_messages_per_s, settings.feed_stale_s
        )
        self._links: dict[Link[Request], Share] = {}
        for line, share in zip(settings.serial, wiring.serial, strict=True):
            centre = TextCentre if line.protocol == "text" else ModbusCentre
            self._links[centre(line, share, self._inbox)] = share
        if settings.mqtt:
            self._links[MqttCentre(settings.mqtt, wiring.rest, self._inbox, shadow)] = wiring.rest
        elif wiring.rest.signals or wiring.rest.loops:
            unwired = len(wiring.rest.signals), len(wiring.rest.loops)
            log.warning("[field] leaves %d signals and %d loops without a link", *unwired)

    def open(self, now_s: float) -> None:
        for link in self._links:
            link.start()

    def read(self, now_s: float) -> Observation:
        return self._inbox.observe(now_s)

    def send(self, requests: Requests) -> None:
        for link, share in self._links.items():
            link.post(self._address(requests, share))

    def close(self) -> None:
        Link.close_all(self._links)

    def problems(self) -> dict[str, str]:
        return {name: why for link in self._links for name, why in link.problems().items()}

    def dropped(self) -> dict[str, int]:
        return self._inbox.drops.counts()

    def _address(self, requests: Requests, share: Share) -> dict[str, Request]:
        """A signal that has never reported gets nothing, since its clock is unknown."""
        stages = requests.stages.tolist()
        addressed = {}
        with self._inbox.lock:
            for signal, index in share.signals.items():
                clock = self._inbox.signal_clocks[index]
                if stages[index] != SILENT and clock.boot is not None:
                    addressed[signal] = Request(
                        version=1,
                        boot=clock.boot,
                        sequence=int(requests.sequence),
                        valid_until_s=round(clock.device_time_s(requests.valid_until_s), 3),
                        stage=None if stages[index] == RELEASE else stages[index],
                    )
        return addressed
