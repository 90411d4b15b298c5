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
    layouts = _numbering()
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


def concatenate(first: Readings, second: Readings) -> Readings:
    layouts = _numbering()
    layout = [np.array([layouts[names] for names in r.layouts], np.int64)[r.layout] for r in (first, second)]
    values = np.full((len(first) + len(second), max(map(len, layouts))), np.nan)
    values[: len(first), : first.values.shape[1]] = first.values
    values[len(first) :, : second.values.shape[1]] = second.values
    return Readings(
        first.sensors + second.sensors,
        list(layouts),
        np.concatenate(layout),
        values,
        np.concatenate((first.times, second.times)),
        np.concatenate((first.origins, second.origins)),
    )


def _numbering() -> defaultdict[tuple[str, ...], int]:
    return defaultdict(count().__next__)
