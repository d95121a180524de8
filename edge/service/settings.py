"""The `[service]` settings."""

from pydantic import PositiveFloat

from ampic.schema import Schema


class ServiceSettings(Schema):
    speed: PositiveFloat = 1.0
    """How many times faster than real time the street runs. Only for a simulated street."""
