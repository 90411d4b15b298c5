"""Readings gathered as lists, and turned into arrays in a few passes that run in C."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, compress, count

import numpy as np
from numpy.typing import NDArray

from connectors.readings import Readings


@dataclass(slots=True)
class Columns:
    sensors: list[str]
    values: list[dict[str, float]]
    times: NDArray[np.int64]
    origins: NDArray[np.int64]

    def __add__(self, other: "Columns") -> "Columns":
        return Columns(
            self.sensors + other.sensors,
            self.values + other.values,
            np.concatenate((self.times, other.times)),
            np.concatenate((self.origins, other.origins)),
        )

    def without(self, origins: list[int]) -> "Columns":
        kept = ~np.isin(self.origins, origins)
        flags = kept.tolist()
        return Columns(
            list(compress(self.sensors, flags)),
            list(compress(self.values, flags)),
            self.times[kept],
            self.origins[kept],
        )

    def to_readings(self) -> Readings:
        rows = self.values
        names = list(chain.from_iterable(rows))
        numbers = np.fromiter(chain.from_iterable(map(dict.values, rows)), np.float64, len(names))
        # No row repeats a name, so this holds only if every row has the names of the first.
        if rows and len(names) == len(rows[0]) * len(rows) and names == list(rows[0]) * len(rows):
            layouts, layout = [tuple(rows[0])], np.zeros(len(rows), np.int64)
            table = numbers.reshape(len(rows), -1)
        else:
            layouts, layout, table = _ragged(rows, numbers)
        return Readings(self.sensors, layouts, layout, table, self.times, self.origins)


def _ragged(
    rows: list[dict[str, float]], numbers: NDArray[np.float64]
) -> tuple[list[tuple[str, ...]], NDArray[np.int64], NDArray[np.float64]]:
    layouts: defaultdict[tuple[str, ...], int] = defaultdict(count().__next__)
    layout = np.fromiter(map(layouts.__getitem__, map(tuple, rows)), np.int64, len(rows))
    widths = [len(names) for names in layouts]
    table = np.full((len(rows), max(widths, default=0)), np.nan)
    is_filled = np.arange(table.shape[1]) < np.array(widths)[:, None]
    table[is_filled[layout]] = numbers
    return list(layouts), layout, table
