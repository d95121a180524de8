"""The journal: what the service saw, decided and learned, in one bounded SQLite file."""
