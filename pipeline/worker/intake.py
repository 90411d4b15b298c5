"""Turns a fetch from either input into readings that can be traced back to their records."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from connectors.payloads.decoder import Decoder
from connectors.payloads.encoder import encode_readings
from connectors.readings import Readings, Rejection
from detectors.snapshot import NewerSnapshot, SnapshotError
from pipeline.worker.log_time import UNKNOWN, LogTime
from pipeline.worker.rekeying import Parcel, unpack

_PORTION_BYTES = 1024**2
_KEY, _VALUE, _OFFSET, _TIMESTAMP = map(attrgetter, ("key", "value", "offset", "timestamp"))


class Source(NamedTuple):
    topic: str
    partition: int
    offset: int


class Original(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


class Intake(Protocol):
    """The arrays and methods are indexed by the origin of a reading or a rejection."""

    readings: Readings
    rejections: list[Rejection]
    strays: Parcel | None  # readings that belong on another partition
    offsets: NDArray[np.int64]  # in the input that was fetched
    timestamps: NDArray[np.int64]  # in milliseconds; negative if there is none
    log_times: NDArray[np.int64]

    def source(self, origin: int) -> Source: ...

    def original(self, origin: int) -> Original: ...


def portions(records: list[Any], size: int) -> Iterator[list[Any]]:
    """Pieces of about a megabyte, since readings are held in one array as wide as the widest of them."""
    length = max(len(records) * _PORTION_BYTES // max(size, _PORTION_BYTES), 1)
    return (records[start : start + length] for start in range(0, len(records), length))


class FromDevices:
    """Records of the readings topic."""

    def __init__(
        self,
        topic: str,
        partition: int,
        records: list[Any],
        decoder: Decoder,
        log_time: LogTime,
        rekey_all: bool,
    ) -> None:
        self._topic, self._partition, self._records = topic, partition, records
        self.offsets = np.fromiter(map(_OFFSET, records), np.int64, len(records))
        self.timestamps = np.fromiter(map(_TIMESTAMP, records), np.int64, len(records))
        self.log_times = log_time.advance(self.timestamps)
        decoded = decoder.decode(
            list(map(_KEY, records)), list(map(_VALUE, records)), timestamps=self.timestamps
        )
        self.readings, self.rejections = decoded.readings, decoded.rejections
        self.strays: Parcel | None = None
        if len(self.readings) and (rekey_all or len(decoded.strays)):
            is_stray = np.full(len(self.readings), rekey_all)
            is_stray[decoded.strays] = True
            strays = self.readings.take(np.flatnonzero(is_stray))
            located = replace(strays, origins=self.offsets[strays.origins])
            self.strays = Parcel(
                topic, partition, located, self.timestamps[strays.origins], self.log_times[strays.origins]
            )
            self.readings = self.readings.take(np.flatnonzero(~is_stray))

    def source(self, origin: int) -> Source:
        return Source(self._topic, self._partition, int(self.offsets[origin]))

    def original(self, origin: int) -> Original:
        record = self._records[origin]
        return Original(record.key, record.value, record.headers)


class FromWorkers:
    """Records of the re-keyed topic. Each reading is an origin, and so is each unreadable record."""

    def __init__(self, topic: str, partition: int, records: list[Any]) -> None:
        self._topic, self._partition, self._records = topic, partition, records
        self._parcels = [_unpacked(record.value) for record in records]
        sizes = [len(parcel.readings) if parcel else 1 for parcel in self._parcels]
        self._starts = [0, *accumulate(sizes)]
        self.offsets = np.repeat([record.offset for record in records], sizes)
        self.timestamps = np.concatenate([parcel.timestamps if parcel else [-1] for parcel in self._parcels])
        self.log_times = np.concatenate(
            [parcel.log_times if parcel else [UNKNOWN] for parcel in self._parcels]
        )
        placed = list(zip(self._starts, self._parcels, strict=False))
        self.readings = Readings.joined(
            [
                replace(parcel.readings, origins=start + np.arange(len(parcel.readings)))
                for start, parcel in placed
                if parcel
            ]
        )
        reason = "This topic is internal, and no worker wrote this record."
        self.rejections = [Rejection(start, "malformed", reason) for start, parcel in placed if not parcel]
        self.strays: Parcel | None = None

    def source(self, origin: int) -> Source:
        number, place = self._locate(origin)
        if parcel := self._parcels[number]:
            return Source(parcel.topic, parcel.partition, int(parcel.readings.origins[place]))
        return Source(self._topic, self._partition, self._records[number].offset)

    def original(self, origin: int) -> Original:
        """A re-keyed reading's record is out of reach, so the reading stands in for it, as native JSON."""
        number, place = self._locate(origin)
        if parcel := self._parcels[number]:
            [(_, key, value)] = encode_readings(parcel.readings.take(np.array([place])))
            return Original(key, value, ())
        record = self._records[number]
        return Original(record.key, record.value, record.headers)

    def _locate(self, origin: int) -> tuple[int, int]:
        number = bisect_right(self._starts, origin) - 1
        return number, origin - self._starts[number]


def _unpacked(value: bytes | None) -> Parcel | None:
    try:
        return unpack(value or b"")
    except NewerSnapshot:
        raise
    except SnapshotError:
        return None
