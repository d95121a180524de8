"""The street over serial lines."""
