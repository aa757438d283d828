import time


def eventually(condition, seconds=60, what=None):
    """The first true value of `condition`. The time is a backstop, not a measurement."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.02)
    return value
