"""Waiting for a condition rather than a time."""

import asyncio
import inspect
import time

# Generous: it is reached only when a test fails, and a busy machine must not reach it.
TIMEOUT = 120
COMPILE_TIMEOUT = 600  # for a worker that may be the first to compile the detector


def wait_for(condition, what="the condition", timeout=TIMEOUT):
    """The first true value that `condition()` gives."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {timeout} s for {what}."
        time.sleep(0.05)
    return value


async def eventually(condition, what="the condition", timeout=TIMEOUT):
    """`wait_for` that lets the event loop run; `condition` may be a coroutine function."""
    deadline = time.monotonic() + timeout
    while True:
        value = condition()
        if value := await value if inspect.isawaitable(value) else value:
            return value
        assert time.monotonic() < deadline, f"Waited {timeout} s for {what}."
        await asyncio.sleep(0.05)
