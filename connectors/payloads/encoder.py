"""Readings as native JSON records."""

from collections.abc import Iterator
from math import isfinite

import numpy as np
import orjson

from connectors.readings import Readings
from connectors.times import EARLIEST, LATEST


def encode_readings(readings: Readings) -> Iterator[tuple[int, bytes, bytes]]:
    """The origin, key and value of each reading's record. A reading without a finite value gives none."""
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
