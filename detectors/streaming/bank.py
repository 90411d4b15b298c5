"""Many streaming detectors in one block of state."""

import math
import struct
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from detectors.alarm import Alarm, ChannelChange, Moments
from detectors.bank import Hit
from detectors.rows import RowPool
from detectors.snapshot import IncompatibleSnapshot, seal, unseal
from detectors.streaming import kernel

KIND, VERSION = b"FALC", 1
HEADER = struct.Struct("<Idd")


class StreamingBank:
    """A `Bank` of self-calibrating detectors."""

    def __init__(
        self,
        channels: int,
        *,
        false_alarm_every: float = 1e6,
        threshold: float | None = None,
        min_change: float | Sequence[float] = 0.0,
    ) -> None:
        self.channels = channels
        self.false_alarm_every = false_alarm_every
        self.threshold = math.log(false_alarm_every * channels) if threshold is None else threshold
        self._pool = RowPool(8 * (kernel.HEAD + channels * kernel.CHANNEL))
        self.row_bytes = self._pool.row_bytes

    def add(self) -> int:
        return self._pool.add()

    def remove(self, row: int) -> None:
        self._pool.remove(row)

    def adopt(self, narrower: Self, row: int) -> int:
        ours = self.add()
        self._pool.block[ours, : narrower.row_bytes] = narrower._pool.block[row]
        return ours

    def update(
        self,
        rows: NDArray[np.int64],
        values: NDArray[np.float64],
        tags: NDArray[np.int64],
        statistics: NDArray[np.float32],
    ) -> list[Hit]:
        state = self._pool.block.view(np.float64)
        hits, place = [], -1
        while True:
            place, slot = kernel.run(state, rows, values, tags, statistics, self.threshold, place + 1)
            if place == len(rows):
                return hits
            hits.append(self._hit(state[rows[place]], place, slot, float(statistics[place])))

    def _hit(self, row: NDArray[np.float64], place: int, slot: int, statistic: float) -> Hit:
        words = row.view(np.int64)
        channels = row[kernel.HEAD : kernel.HEAD + self.channels * kernel.CHANNEL].reshape(self.channels, -1)
        at = kernel.CANDIDATES + slot * kernel.FIELDS
        gains = np.maximum(channels[:, at + kernel.GAIN], 0)
        changes = []
        for channel in np.argsort(-gains, kind="stable").tolist():
            own = channels[channel].tolist()
            mean, std = own[kernel.MEAN], math.sqrt(own[kernel.VARIANCE])
            seen = max(own[at + kernel.SEEN], 1)
            shift = own[at + kernel.SUM] / seen
            spread = math.sqrt(max(own[at + kernel.SQUARES] / seen - shift**2, 0))
            after = Moments(mean + shift * std, spread * std)
            changes.append(
                ChannelChange(channel, float(gains[channel] / gains.sum()), Moments(mean, std), after)
            )
        channels[:] = 0
        index, change_index = int(words[kernel.INDEX]) - 1, int(words[kernel.BIRTH + slot])
        alarm = Alarm(index, change_index, statistic, self.threshold, tuple(changes))
        return Hit(place, alarm, int(words[kernel.TAG + slot]))

    def warmth(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        end = kernel.HEAD + self.channels * kernel.CHANNEL
        counts = self._pool.block.view(np.float64)[rows, kernel.HEAD : end : kernel.CHANNEL]
        return np.minimum(counts.max(axis=1) / kernel.WARM_UP, 1.0)

    def dump(self, row: int) -> bytes:
        header = HEADER.pack(self.channels, self.false_alarm_every, self.threshold)
        return seal(KIND, VERSION, header + self._pool.block[row].tobytes())

    def load(self, snapshot: bytes) -> int:
        _, body = unseal(KIND, VERSION, snapshot)
        if len(body) != HEADER.size + self.row_bytes:
            raise IncompatibleSnapshot("the snapshot has another number of channels")
        row = self.add()
        self._pool.block[row] = np.frombuffer(body, np.uint8, offset=HEADER.size)
        return row
