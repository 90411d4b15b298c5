"""A batch of records becomes readings in columns, and a reason for each record that gave none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import orjson

from connectors.limits import Limits
from connectors.payloads.options import PayloadOptions
from connectors.readings import NO_TIME, Readings, Rejection
from connectors.times import parse_time


@dataclass(slots=True)
class Decoded:
    readings: Readings
    rejections: list[Rejection]
    strays: list[int]  # places in `readings` of those whose sensor is not their record's key


class Decoder:
    def __init__(self, options: PayloadOptions, limits: Limits) -> None:
        self._limits = limits

    def decode(
        self, keys: Sequence[bytes | None], values: Sequence[bytes | None], default_sensor: str | None = None
    ) -> Decoded:
        rows, rejections = [], []
        for origin, (key, value) in enumerate(zip(keys, values, strict=True)):
            if not value:
                continue
            try:
                name = key.decode() if key else None
                document = orjson.loads(value)
                found = []
                for item in document if isinstance(document, list) else [document]:
                    sensor = item.get("sensor") or name or default_sensor
                    time = parse_time(item.get("time", ""))
                    channels = {field: float(number) for field, number in item["values"].items()}
                    if not sensor or not channels:
                        raise ValueError("no sensor or no values")
                    found.append(
                        (sensor, NO_TIME if time is None else time, channels, origin, sensor != name)
                    )
                rows += found
            except (ValueError, TypeError, KeyError, AttributeError) as error:
                rejections.append(Rejection(origin, "malformed", f"The value is not a reading: {error}."))
        layouts: dict[tuple[str, ...], int] = {}
        layout = [layouts.setdefault(tuple(row[2]), len(layouts)) for row in rows]
        table = np.full((len(rows), max(map(len, layouts), default=0)), np.nan)
        for place, row in enumerate(rows):
            table[place, : len(row[2])] = list(row[2].values())
        readings = Readings(
            [row[0] for row in rows],
            list(layouts),
            np.array(layout, np.int64),
            table,
            np.array([row[1] for row in rows], np.int64),
            np.array([row[3] for row in rows], np.int64),
        )
        return Decoded(readings, rejections, [place for place, row in enumerate(rows) if row[4]])
