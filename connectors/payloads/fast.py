"""The hot path: well-formed native records, a whole batch in each pass.

It never refuses a record. What it is unsure of, it leaves to the general path, which gives the same result
for all that it does take.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from connectors.limits import Limits
from connectors.payloads.bulk_times import UNREADABLE, parse_times
from connectors.payloads.columns import Columns
from connectors.payloads.keys import WRAPPED, key_text, sensor_in_key

_NOTHING: list[Any] = []


class NativeBatchReader:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._parse = msgspec.json.Decoder(_record_type(limits)).decode

    def takes(self, value: bytes) -> bool:
        return not self._parse_all([value])[1]

    def read(
        self, keys: Sequence[bytes | None], values: Sequence[bytes | None], default_sensor: str | None
    ) -> tuple[Columns, list[int], bool]:
        """The readings, the places of the records left over, and whether each reading is under its own key."""
        records, left = self._parse_all(values)
        entries, origins, names = _spread(records, _key_texts(keys))
        sensors = [entry.sensor for entry in entries]
        times = parse_times([entry.time for entry in entries])
        doubtful = origins[times == UNREADABLE].tolist()
        if sensors == names and all(sensors):
            under_own_keys = True
        elif under_own_keys := not any(sensors) and self._are_plain(names):
            sensors = names
        else:
            for place, origin in enumerate(origins.tolist()):
                if not sensors[place]:
                    sensors[place] = sensor = sensor_in_key(keys[origin]) or default_sensor
                    if not sensor or len(sensor) > self._limits.max_id_length:
                        doubtful.append(origin)
        columns = Columns(sensors, [entry.values for entry in entries], times, origins)
        if doubtful:
            return columns.without(doubtful), sorted({*left, *doubtful}), under_own_keys
        return columns, left, under_own_keys

    def _parse_all(self, values: Sequence[Any]) -> tuple[list[Any], list[int]]:
        most = self._limits.max_record_bytes
        if max(map(len, filter(None, values)), default=0) > most:
            values = [value if value and len(value) <= most else None for value in values]
        records: list[Any] = []
        left = []
        parsed = map(self._parse, values)
        while len(records) < len(values):
            try:
                records.extend(parsed)  # keeps what came before an error, and resumes after it
            except (ValueError, TypeError):
                left.append(len(records))
                records.append(_NOTHING)
        return records, left

    def _are_plain(self, names: list[Any]) -> bool:
        return (
            all(names)
            and max(map(len, names)) <= self._limits.max_id_length
            and not WRAPPED.search("".join(names))
        )


def _record_type(limits: Limits) -> Any:
    """A reading or an array of them, in which the parser itself enforces the limits."""
    name = Annotated[str, Meta(min_length=1, max_length=limits.max_id_length)]
    values = Annotated[dict[name, float | bool], Meta(min_length=1, max_length=limits.max_channels)]
    # JSON parsers differ on integers past 64 bits.
    time = (
        Annotated[str, Meta(max_length=64)] | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | float | None
    )
    entry = msgspec.defstruct(
        "Entry",
        [("values", values), ("sensor", name, None), ("time", time, None)],
        forbid_unknown_fields=True,
        gc=False,
    )
    return entry | Annotated[list[entry], Meta(min_length=1, max_length=limits.max_readings)]


def _key_texts(keys: Sequence[Any]) -> list[Any]:
    try:
        return list(map(bytes.decode, keys))
    except (TypeError, UnicodeDecodeError):
        return list(map(key_text, keys))


def _spread(records: list[Any], names: list[Any]) -> tuple[list[Any], Any, list[Any]]:
    """The entries of all records, with each one's origin and key."""
    origins = np.arange(len(records))
    if list not in set(map(type, records)):
        return records, origins, names
    arrays = [record if type(record) is list else (record,) for record in records]
    origins = origins.repeat(np.fromiter(map(len, arrays), np.intp, len(arrays)))
    return list(chain.from_iterable(arrays)), origins, np.array(names, object)[origins].tolist()
