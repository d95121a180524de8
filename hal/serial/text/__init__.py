"""The text-line protocol, for simple devices."""
