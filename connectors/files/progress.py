"""A progress bar on a terminal, and lines printed around it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

_WORTH_A_BAR = 2_000_000  # bytes

_bars: list[Any] = []


@contextmanager
def progress_bar(name: str, size: int | None) -> Iterator[Callable[[int], object] | None]:
    """Gives a function to call with the bytes read, or None where no bar is wanted."""
    if not sys.stderr.isatty() or (sys.stdin.isatty() if size is None else size < _WORTH_A_BAR):
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc=name, total=size, unit="B", unit_scale=True, leave=False, dynamic_ncols=True) as bar:
        _bars.append(bar)
        try:
            yield bar.update
        finally:
            _bars.remove(bar)


def print_line(text: str, stream: TextIO | None = None) -> None:
    """Print to standard error, or to `stream`, at once and clear of any bar."""
    stream = stream or sys.stderr
    if _bars:
        _bars[-1].write(text, file=stream)
    else:
        stream.write(text + "\n")
    stream.flush()
