"""The real service in a sandbox, with a broker, a QPU stand-in and a street of its own."""
