"""Waiting for a condition, but not for ever."""

import asyncio
import inspect
import time
from collections.abc import Callable

import click

PATIENCE = 180.0


async def until(
    condition: Callable[[], object], what: str, *, every: float = 0.2, timeout: float | None = PATIENCE
) -> None:
    """`condition` may be a coroutine function."""
    started = time.monotonic()
    while not (await answer if inspect.isawaitable(answer := condition()) else answer):
        if timeout and time.monotonic() - started > timeout:
            raise click.ClickException(f"Gave up after {timeout:.0f} s of waiting for {what}.")
        await asyncio.sleep(every)
