"""The methods that every detector of a single stream has."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detectors.alarm import Alarm
from detectors.bank import Bank

# Readings a kernel call: it bounds the scratch memory, and lets Ctrl-C through.
_CHUNK = 65_536


class SingleDetector:
    """One row of a bank, fed by one stream. Not safe to feed from two threads at once."""

    def __init__(self, bank: Bank, row: int, statistic: float = 0.0) -> None:
        self._bank = bank
        self._row = row
        self._statistic = statistic
        self._one_row = np.array([row], np.int64)
        self._one_tag = np.zeros(1, np.int64)
        self._one_statistic = np.zeros(1, np.float32)

    @property
    def channels(self) -> int:
        """The number of values in a reading."""
        return self._bank.channels

    @property
    def threshold(self) -> float:
        """The level of `statistic` above which an alarm is raised."""
        return self._bank.threshold

    @property
    def statistic(self) -> float:
        """The test statistic after the latest reading."""
        return self._statistic

    def update(self, reading: ArrayLike) -> Alarm | None:
        """Take one reading, a value for each channel. NaN, infinity and None are missing values."""
        values = _as_floats(reading)
        if values.ndim > 1 or values.size != self.channels:
            raise ValueError(f"a reading must have shape ({self.channels},), not {values.shape}")
        hits = self._bank.update(self._one_row, values.reshape(1, -1), self._one_tag, self._one_statistic)
        self._statistic = self._one_statistic.item()
        return hits[0].alarm if hits else None

    def update_many(self, readings: ArrayLike) -> list[Alarm]:
        """Take readings of shape (n, channels), or (n,) for one channel, as `update` would one by one."""
        values = _as_floats(readings)
        if values.ndim == 1 and (self.channels == 1 or values.size == 0):
            values = values.reshape(-1, self.channels)
        if values.ndim != 2 or values.shape[1] != self.channels:
            raise ValueError(f"readings must have shape (n, {self.channels}), not {values.shape}")
        alarms = []
        for start in range(0, len(values), _CHUNK):
            alarms += self._update_chunk(values[start : start + _CHUNK])
        return alarms

    def to_bytes(self) -> bytes:
        """A versioned, checksummed snapshot of the detector, for `from_bytes`."""
        return self._bank.dump(self._row)

    def _update_chunk(self, values: NDArray[np.float64]) -> list[Alarm]:
        count = len(values)
        statistics = np.empty(count, np.float32)
        hits = self._bank.update(
            np.full(count, self._row, np.int64), values, np.zeros(count, np.int64), statistics
        )
        self._statistic = float(statistics[-1])
        return [hit.alarm for hit in hits]


def _as_floats(values: ArrayLike) -> NDArray[np.float64]:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"got {array.dtype.name}")
        if np.ma.isMaskedArray(values):
            array = np.where(np.ma.getmaskarray(values), np.nan, array)
        return np.asarray(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"readings must be real numbers in rows of equal length ({error})") from None
