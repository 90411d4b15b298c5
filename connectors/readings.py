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


@dataclass(frozen=True, slots=True)
class Rejection:
    """Why a record gave no readings."""

    origin: int
    kind: str  # one of a small fixed set, fit for a metric's label
    reason: str  # a sentence for a person
