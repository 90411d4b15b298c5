"""Readings in columns: what every payload and file becomes, and what the detectors are fed from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

NO_TIME = -(2**63)


@dataclass(slots=True)
class Readings:
    """Readings of any mix of sensors, in the order they arrived.

    Reading `i` comes from `sensors[i]` and holds the channels named `layouts[layout[i]]`, whose values are
    the first entries of `values[i]`. NaN is a missing value, and pads the rows of shorter layouts.
    """

    sensors: list[str]
    layouts: list[tuple[str, ...]]
    layout: NDArray[np.int64]
    values: NDArray[np.float64]
    times: NDArray[np.int64]  # microseconds since the epoch by the device's clock, or NO_TIME
    origins: NDArray[np.int64]  # the record's place in its batch, or the line of the file counted from 1

    def __len__(self) -> int:
        return len(self.sensors)

    def take(self, places: NDArray[np.intp]) -> "Readings":
        """The readings at these places."""
        sensors = [self.sensors[place] for place in places.tolist()]
        return Readings(
            sensors,
            self.layouts,
            self.layout[places],
            self.values[places],
            self.times[places],
            self.origins[places],
        )

    @staticmethod
    def joined(parts: "list[Readings]") -> "Readings":
        """The readings of all the parts, in order."""
        numbers: dict[tuple[str, ...], int] = {}
        total, width = sum(map(len, parts)), max((part.values.shape[1] for part in parts), default=0)
        layout, times, origins = np.empty((3, total), np.int64)
        whole = Readings([], [], layout, np.full((total, width), np.nan), times, origins)
        for part in parts:
            span = slice(len(whole), len(whole) + len(part))
            renumbered = np.array(
                [numbers.setdefault(names, len(numbers)) for names in part.layouts], np.int64
            )
            whole.sensors += part.sensors
            whole.values[span, : part.values.shape[1]] = part.values
            layout[span], times[span], origins[span] = renumbered[part.layout], part.times, part.origins
        whole.layouts += numbers
        return whole


@dataclass(frozen=True, slots=True)
class Rejection:
    """Why a record gave no readings."""

    origin: int
    kind: str  # one of a small fixed set, fit for a metric's label
    reason: str  # a sentence for a person
