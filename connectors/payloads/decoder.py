"""A batch of records becomes readings in columns, and a reason for each record that was refused."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from connectors.limits import Limits
from connectors.payloads.columns import Columns
from connectors.payloads.documents import DocumentReader
from connectors.payloads.fast import NativeBatchReader
from connectors.payloads.keys import key_text, sensor_in_key
from connectors.payloads.options import PayloadOptions
from connectors.payloads.reading import Context, Reading, Unreadable
from connectors.payloads.record import is_housekeeping, read_record
from connectors.readings import NO_TIME, Readings, Rejection

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class Decoded:
    readings: Readings
    rejections: list[Rejection]
    strays: list[int]  # places in `readings` of those whose sensor is not their record's key


class Decoder:
    """Keeps nothing between records, so what a record gives depends on that record alone.

    >>> decoded = Decoder(PayloadOptions(), Limits()).decode([b"boiler", None], [b"71.5", b"71.5"])
    >>> decoded.readings.sensors, decoded.rejections[0].kind
    (['boiler'], 'no_sensor')
    """

    def __init__(self, options: PayloadOptions, limits: Limits) -> None:
        self._limits = limits
        self._documents = DocumentReader(options)
        self._native = NativeBatchReader(limits)
        self._paths_reach_native = self._documents.may_reach(("sensor", "time", "values"))

    def decode(
        self,
        keys: Sequence[bytes | None],
        values: Sequence[bytes | None],
        default_sensor: str | None = None,
        timestamps: Sequence[int] | None = None,
    ) -> Decoded:
        """Each record gives readings, one rejection, or nothing if it is of a kind to skip. Never raises.

        `default_sensor` stands in for a missing key. `timestamps` are the records' own, in milliseconds;
        only SenML's relative times need them.
        """
        shortlist = [None] * len(values) if self._paths_reach_native else values
        columns, left, under_own_keys = self._native.read(keys, shortlist, default_sensor)
        found: list[Reading] = []
        origins: list[int] = []
        rejections = []
        for origin in left:
            timestamp = timestamps[origin] * 1000 if timestamps and timestamps[origin] > 0 else NO_TIME
            context = Context(self._limits, sensor_in_key(keys[origin]), default_sensor, timestamp)
            try:
                readings = self._read(values[origin], context)
            except Unreadable as error:
                rejections.append(Rejection(origin, error.kind, error.reason))
            else:
                found += readings
                origins += [origin] * len(readings)
        if not found:
            table = columns.to_readings()
            return Decoded(table, rejections, [] if under_own_keys else _strays(table, keys, 0))
        table = (columns + _columns(found, origins)).to_readings()
        is_stray = np.zeros(len(table), bool)
        is_stray[_strays(table, keys, len(columns.sensors) if under_own_keys else 0)] = True
        order = np.argsort(table.origins, kind="stable")
        return Decoded(table.take(order), rejections, np.flatnonzero(is_stray[order]).tolist())

    def _read(self, value: bytes | None, context: Context) -> list[Reading]:
        if value is None or (is_housekeeping(context.key) and not self._native.takes(value)):
            return []
        try:
            return read_record(value, self._documents, context)
        except Unreadable:
            raise
        except Exception as error:  # a fault of ours must cost one dead letter, not the partition
            logger.debug("A record broke the decoder.", exc_info=True)
            raise Unreadable("internal", f"The decoder failed with {type(error).__name__}.") from error


def _columns(readings: list[Reading], origins: list[int]) -> Columns:
    sensors, times, values = map(list, zip(*readings, strict=True))
    return Columns(sensors, values, np.array(times, np.int64), np.array(origins, np.int64))


def _strays(readings: Readings, keys: Sequence[bytes | None], start: int) -> list[int]:
    # The key as it stands counts too, or an id that looks like wrapped JSON would be re-keyed for ever.
    rows = zip(readings.sensors[start:], readings.origins[start:].tolist(), strict=True)
    return [
        place
        for place, (sensor, origin) in enumerate(rows, start)
        if not (key := keys[origin]) or (sensor != key_text(key) and sensor != sensor_in_key(key))
    ]
