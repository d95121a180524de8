"""The `[field]` settings: how the centre is wired to the street."""

from pydantic import PositiveFloat, PositiveInt

from ampic.schema import Schema
from hal.mqtt.settings import FeedSettings, MqttSettings
from hal.serial.settings import SerialSettings


class FieldSettings(Schema):
    stale_s: PositiveFloat = 5.0
    """A signal or loop not heard from for this long is unknown, and older data is dropped."""
    max_messages_per_s: PositiveInt = 50
    """Messages on one MQTT topic, or from one device on a text line, beyond this are dropped."""
    mqtt: MqttSettings | None = None
    """The broker. It carries every signal and loop that no serial line or feed names."""
    serial: tuple[SerialSettings, ...] = ()
    """The serial lines."""

    @property
    def configured(self) -> bool:
        """Whether there is any transport."""
        return self.mqtt is not None or bool(self.serial)

    @property
    def feeds(self) -> tuple[FeedSettings, ...]:
        return self.mqtt.feeds if self.mqtt else ()

    @property
    def feed_stale_s(self) -> dict[str, float]:
        """Each loop that a feed carries, with that feed's `stale_s`."""
        return {loop: feed.stale_s for feed in self.feeds for loop in feed.loops.values()}
