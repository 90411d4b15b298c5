"""For commands that run until told to stop: Ctrl-C, SIGTERM and a closed terminal are their normal end."""

import asyncio
import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Stopped(BaseException):
    """Not an Exception, so that nothing on the way out mistakes it for a failure."""


def _signals() -> list[signal.Signals]:
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM] + ([] if under_nohup else [signal.SIGHUP])


def _on_first_signal(action: Callable[[], object]) -> None:
    def handle(*_: object) -> None:
        _ignore_signals()
        action()

    for number in _signals():
        signal.signal(number, handle)


def _ignore_signals() -> None:
    """The command is ending, and a second Ctrl-C must not cut its tidying short."""
    for number in _signals():
        signal.signal(number, lambda *_: None)


@contextmanager
def until_stopped() -> Iterator[None]:
    """Leave the block quietly at the first signal. Signals after the block are ignored."""

    def leave() -> None:
        raise _Stopped

    with suppress(_Stopped):
        _on_first_signal(leave)
        try:
            yield
        finally:
            _ignore_signals()


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """`asyncio.run`, cancelled quietly at the first signal. Signals after it are ignored."""

    async def main() -> None:
        loop = asyncio.get_running_loop()
        task = loop.create_task(work)
        _on_first_signal(lambda: loop.call_soon_threadsafe(task.cancel))
        try:
            with suppress(asyncio.CancelledError):
                await task
        finally:
            _ignore_signals()

    asyncio.run(main())
