"""Readings as native JSON records."""

from collections.abc import Iterator
from math import isfinite

import numpy as np
import orjson

from connectors.readings import Readings
from connectors.times import EARLIEST, LATEST

_MOST_BYTES = 500_000  # half of what a broker takes by default
_MOST_READINGS = 10_000  # the default of max_readings


def encode_readings(readings: Readings, per_record: int = 1) -> Iterator[tuple[int, bytes, bytes]]:
    """The origin, key and value of each record. A reading without a finite value gives none.

    Up to `per_record` consecutive readings of one sensor and origin share a record.
    """
    encoded = _encode_each(readings)
    return encoded if per_record == 1 else _gather(encoded, min(per_record, _MOST_READINGS))


def _encode_each(readings: Readings) -> Iterator[tuple[int, bytes, bytes]]:
    rows = zip(
        readings.sensors,
        _format_times(readings),
        readings.origins.tolist(),
        readings.layout.tolist(),
        readings.values.tolist(),
        (np.isfinite(readings.values).sum(axis=1) == readings.values.shape[1]).tolist(),
        strict=True,
    )
    for sensor, time, origin, layout, row, is_complete in rows:
        named = zip(readings.layouts[layout], row, strict=False)
        values = dict(named) if is_complete else {name: value for name, value in named if isfinite(value)}
        if values and time:
            yield origin, sensor.encode(), orjson.dumps({"sensor": sensor, "time": time, "values": values})
        elif values:
            yield origin, sensor.encode(), orjson.dumps({"sensor": sensor, "values": values})


def _format_times(readings: Readings) -> list[str | None]:
    """What `format_time` gives for each, in bulk."""
    is_time = (readings.times >= EARLIEST) & (readings.times <= LATEST)
    texts = np.datetime_as_string(readings.times.astype("datetime64[us]")).tolist()
    return [
        text.rstrip("0").removesuffix(".") + "Z" if known else None
        for text, known in zip(texts, is_time.tolist(), strict=True)
    ]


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
