"""Readings gathered as lists, turned into arrays in a few passes that run in C."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count

import numpy as np
from numpy.typing import ArrayLike

from connectors.readings import Readings


def tabulate(
    sensors: list[str], rows: Sequence[dict[str, float]], times: ArrayLike, origins: ArrayLike
) -> Readings:
    layouts: defaultdict[tuple[str, ...], int] = defaultdict(count().__next__)
    layout = np.fromiter(map(layouts.__getitem__, map(tuple, rows)), np.int64, len(rows))
    numbers = np.fromiter(chain.from_iterable(map(dict.values, rows)), np.float64)
    widths = list(map(len, layouts))
    shape = len(rows), max(widths, default=0)
    if len(numbers) == shape[0] * shape[1]:
        values = numbers.reshape(shape)
    else:
        values = np.full(shape, np.nan)
        values[np.arange(shape[1]) < np.array(widths)[layout, None]] = numbers
    return Readings(
        sensors, list(layouts), layout, values, np.asarray(times, np.int64), np.asarray(origins, np.int64)
    )
