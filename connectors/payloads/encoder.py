"""Readings as native JSON records."""

from collections.abc import Iterator
from math import isfinite

import orjson

from connectors.readings import Readings
from connectors.times import format_time

_MOST_BYTES = 500_000  # half of what a broker takes by default
_MOST_READINGS = 10_000  # the default of max_readings


def encode_readings(readings: Readings, per_record: int = 1) -> Iterator[tuple[int, bytes, bytes]]:
    """The origin, key and value of each record. A reading without a finite value gives none.

    Up to `per_record` consecutive readings of one sensor and origin share a record.
    """
    encoded = _encode_each(readings)
    return encoded if per_record == 1 else _gather(encoded, min(per_record, _MOST_READINGS))


def _encode_each(readings: Readings) -> Iterator[tuple[int, bytes, bytes]]:
    columns = (readings.origins, readings.layout, readings.values, readings.times)
    for sensor, origin, layout, row, time in zip(
        readings.sensors, *(c.tolist() for c in columns), strict=True
    ):
        named = zip(readings.layouts[layout], row, strict=False)
        if values := {name: value for name, value in named if isfinite(value)}:
            document = {"sensor": sensor, "time": format_time(time), "values": values}
            if document["time"] is None:
                del document["time"]
            yield origin, sensor.encode(), orjson.dumps(document)


def _gather(records: Iterator[tuple[int, bytes, bytes]], most: int) -> Iterator[tuple[int, bytes, bytes]]:
    held: list[bytes] = []
    owner, size = (0, b""), 0
    for origin, key, value in records:
        size += len(value) + 1
        if held and ((origin, key) != owner or len(held) == most or size >= _MOST_BYTES):
            yield *owner, _array(held)
            held, size = [], len(value) + 1
        owner = origin, key
        held.append(value)
    if held:
        yield *owner, _array(held)


def _array(values: list[bytes]) -> bytes:
    return values[0] if len(values) == 1 else b"[" + b",".join(values) + b"]"
