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
from pipeline.worker.log_time import UNKNOWN, LogTime
from pipeline.worker.merge import Arrival, sending_order
from pipeline.worker.rekeying import Parcel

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
    scattered: Parcel | None  # more of those, whose sensors may have readings on any partition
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
        keys = list(map(_KEY, records))
        decoded = decoder.decode(keys, list(map(_VALUE, records)), timestamps=self.timestamps)
        self.readings, self.rejections = decoded.readings, decoded.rejections
        self.strays: Parcel | None = None
        self.scattered: Parcel | None = None
        if rekey_all or decoded.strays:
            is_stray = np.full(len(self.readings), rekey_all)
            is_stray[decoded.strays] = True
            is_scattered = rekey_all | ~np.fromiter(map(bool, keys), np.bool_)[self.readings.origins]
            self.strays = self._parcel(is_stray & ~is_scattered)
            self.scattered = self._parcel(is_stray & is_scattered)
            self.readings = self.readings.take(np.flatnonzero(~is_stray))

    def source(self, origin: int) -> Source:
        return Source(self._topic, self._partition, int(self.offsets[origin]))

    def original(self, origin: int) -> Original:
        record = self._records[origin]
        return Original(record.key, record.value, record.headers)

    def _parcel(self, is_wanted: NDArray[np.bool_]) -> Parcel:
        readings = self.readings.take(np.flatnonzero(is_wanted))
        located = replace(readings, origins=self.offsets[readings.origins])
        columns = self.timestamps[readings.origins], self.log_times[readings.origins]
        return Parcel(self._topic, self._partition, located, *columns)


class FromWorkers:
    """Records of the re-keyed topic. Each reading is an origin, and so is each unreadable record.

    A reading's offset is that of the record that has let it out of the merge.
    """

    def __init__(self, topic: str, partition: int, arrivals: list[Arrival]) -> None:
        self._topic, self._partition = topic, partition
        self._parts: list[tuple[Any, Parcel | None]] = []
        for record, parcels in arrivals:
            self._parts += [(record, parcel) for parcel in parcels] if parcels else [(record, None)]
        sizes = [len(parcel.readings) if parcel else 1 for _, parcel in self._parts]
        self._starts = [0, *accumulate(sizes)]
        self.offsets = np.repeat([record.offset for record, _ in self._parts], sizes)
        self.timestamps = np.concatenate([parcel.timestamps if parcel else [-1] for _, parcel in self._parts])
        self.log_times = np.concatenate(
            [parcel.log_times if parcel else [UNKNOWN] for _, parcel in self._parts]
        )
        placed = [(start, parcel) for start, (_, parcel) in zip(self._starts, self._parts, strict=False)]
        self.readings = Readings.joined(
            [
                replace(parcel.readings, origins=start + np.arange(len(parcel.readings)))
                for start, parcel in placed
                if parcel
            ]
        )
        if len(self._parts) > len(arrivals):
            self.readings = self.readings.take(sending_order([parcels for _, parcels in arrivals if parcels]))
        reason = "This topic is internal, and no worker wrote this record."
        self.rejections = [Rejection(start, "malformed", reason) for start, parcel in placed if not parcel]
        self.strays: Parcel | None = None
        self.scattered: Parcel | None = None

    def source(self, origin: int) -> Source:
        record, parcel, place = self._locate(origin)
        if parcel:
            return Source(parcel.topic, parcel.partition, int(parcel.readings.origins[place]))
        return Source(self._topic, self._partition, record.offset)

    def original(self, origin: int) -> Original:
        """A re-keyed reading's record is out of reach, so the reading stands in for it, as native JSON."""
        record, parcel, place = self._locate(origin)
        if parcel:
            [(_, key, value)] = encode_readings(parcel.readings.take(np.array([place])))
            return Original(key, value, ())
        return Original(record.key, record.value, record.headers)

    def _locate(self, origin: int) -> tuple[Any, Parcel | None, int]:
        number = bisect_right(self._starts, origin) - 1
        return *self._parts[number], origin - self._starts[number]
