"""The long-running service around the control cycle."""
