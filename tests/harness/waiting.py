"""Waiting on conditions."""

import time

PATIENCE = 60


def until(condition, what="the condition", seconds=PATIENCE):
    """Returns the condition's first truthy result."""
    deadline = time.monotonic() + seconds
    pause = 0.002
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 2, 0.05)
    return result
