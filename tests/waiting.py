"""Waiting for other threads and processes."""

import time

PATIENCE_S = 30.0


def wait_until(condition, explain=lambda: ""):
    """The first true value of `condition()`."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"timed out waiting: {explain()}"
        time.sleep(0.002)
    return value
