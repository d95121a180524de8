"""The `[field]` settings: how the centre is wired to the street."""

from ampic.schema import Schema


class FieldSettings(Schema):
    pass
