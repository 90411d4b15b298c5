"""Readings gathered as lists, turned into arrays in a few passes that run in C."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count

import numpy as np
from numpy.typing import ArrayLike, NDArray

from connectors.readings import Readings


def tabulate(
    sensors: list[str], rows: Sequence[dict[str, float]], times: ArrayLike, origins: ArrayLike
) -> Readings:
    numbered: defaultdict[tuple[str, ...], int] = defaultdict(count().__next__)
    layout = np.fromiter(map(numbered.__getitem__, map(tuple, rows)), np.int64, len(rows))
    layouts = list(numbered)
    values = in_rows(np.fromiter(chain.from_iterable(map(dict.values, rows)), np.float64), layouts, layout)
    return Readings(
        sensors, layouts, layout, values, np.asarray(times, np.int64), np.asarray(origins, np.int64)
    )


def in_rows(
    numbers: NDArray[np.float64], layouts: list[tuple[str, ...]], layout: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Readings' numbers, given end to end, as rows padded with NaN."""
    widths = list(map(len, layouts))
    shape = len(layout), max(widths, default=0)
    if len(numbers) == shape[0] * shape[1]:
        return numbers.reshape(shape)
    rows = np.full(shape, np.nan)
    rows[np.arange(shape[1]) < np.array(widths)[layout, None]] = numbers
    return rows
