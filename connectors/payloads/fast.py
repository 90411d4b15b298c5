"""The hot path: well-formed native records, a whole batch in each pass.

It never refuses a record. What it is unsure of it leaves to the general path, which gives the same result
for all that this one takes.
"""

from collections.abc import Sequence
from itertools import chain, compress
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from connectors.limits import Limits
from connectors.payloads.bulk_times import UNREADABLE, parse_times
from connectors.payloads.columns import tabulate
from connectors.payloads.keys import WRAPPED, key_text, sensor_in_key
from connectors.readings import Readings


class NativeBatch(NamedTuple):
    readings: Readings
    left: list[int]  # places of the records that are left to the general path
    under_own_keys: bool  # if true, none of the readings is a stray


class NativeBatchReader:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._parse = msgspec.json.Decoder(_record_type(limits)).decode

    def takes(self, value: bytes) -> bool:
        return not self._parse_all([value])[1]

    def read(
        self, keys: Sequence[bytes | None], values: Sequence[bytes | None], default_sensor: str | None
    ) -> NativeBatch:
        records, left = self._parse_all(values)
        entries, origins, names = _spread(records, left, _key_texts(keys))
        sensors = [entry.sensor for entry in entries]
        under_own_keys = sensors == names and all(sensors)
        if not any(sensors) and self._are_plain(names):
            sensors, under_own_keys = names, True
        elif not under_own_keys:
            sensors = self._fill_in(sensors, origins.tolist(), keys, default_sensor)
        rows = [entry.values for entry in entries]
        readings = tabulate(sensors, rows, parse_times([entry.time for entry in entries]), origins)
        if doubtful := self._doubtful(readings):
            readings, left = _without(doubtful, readings, rows), sorted({*left, *doubtful})
        return NativeBatch(readings, left, under_own_keys)

    def _parse_all(self, values: Sequence[Any]) -> tuple[list[Any], list[int]]:
        most = self._limits.max_record_bytes
        if max(map(len, filter(None, values)), default=0) > most:
            values = [value if value and len(value) <= most else None for value in values]
        records: list[Any] = []
        left: list[int] = []
        parsed = map(self._parse, values)
        while len(records) + len(left) < len(values):
            try:
                records.extend(parsed)  # keeps what came before an error, and resumes after it
            except (msgspec.DecodeError, UnicodeDecodeError, TypeError):
                left.append(len(records) + len(left))
        return records, left

    def _are_plain(self, names: list[Any]) -> bool:
        return (
            all(names)
            and max(map(len, names), default=0) <= self._limits.max_id_length
            and not WRAPPED.search("".join(names))
        )

    def _fill_in(
        self, sensors: list[Any], origins: list[int], keys: Sequence[bytes | None], default_sensor: str | None
    ) -> list[Any]:
        """Each missing sensor from its record's key, or still None if that will not do."""
        if all(sensors):
            return sensors
        by_key = {key: sensor_in_key(key) or default_sensor for key in set(keys)}
        by_key = {key: sensor for key, sensor in by_key.items() if self._is_name(sensor)}
        return [sensor or by_key.get(keys[origin]) for sensor, origin in zip(sensors, origins, strict=True)]

    def _is_name(self, name: str | None) -> bool:
        return 0 < len(name or "") <= self._limits.max_id_length

    def _doubtful(self, readings: Readings) -> list[int]:
        """The records with a fault that the parser does not look for."""
        is_faulty = readings.times == UNREADABLE
        if not all(readings.sensors):
            is_faulty |= [not sensor for sensor in readings.sensors]
        is_sound = [all(map(self._is_name, names)) for names in readings.layouts]
        if not all(is_sound):
            is_faulty |= ~np.array(is_sound)[readings.layout]
        return readings.origins[is_faulty].tolist()


def _record_type(limits: Limits) -> Any:
    """A reading or an array of them, within the limits that the parser can check at no cost."""
    values = Annotated[dict[str, float | bool], Meta(min_length=1, max_length=limits.max_channels)]
    sensor = Annotated[str, Meta(min_length=1, max_length=limits.max_id_length)]
    # JSON parsers differ on integers past 64 bits.
    time = str | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | float | None
    fields: list[Any] = [("values", values), ("sensor", sensor, None), ("time", time, None)]
    entry: Any = msgspec.defstruct("Entry", fields, forbid_unknown_fields=True, gc=False)
    return entry | Annotated[list[entry], Meta(min_length=1, max_length=limits.max_readings)]


def _key_texts(keys: Sequence[Any]) -> list[Any]:
    try:
        return list(map(bytes.decode, keys))
    except (TypeError, UnicodeDecodeError):
        return list(map(key_text, keys))


def _spread(
    records: list[Any], left: list[int], names: list[Any]
) -> tuple[list[Any], NDArray[np.intp], list[Any]]:
    """The entries of the parsed records, with the origin and the key of each."""
    origins = np.delete(np.arange(len(names)), left) if left else np.arange(len(names))
    if list in set(map(type, records)):
        arrays = [record if type(record) is list else (record,) for record in records]
        origins = origins.repeat(np.fromiter(map(len, arrays), np.intp, len(arrays)))
        records = list(chain.from_iterable(arrays))
    elif not left:
        return records, origins, names
    return records, origins, np.array(names, object)[origins].tolist()


def _without(origins: list[int], readings: Readings, rows: list[dict[str, float]]) -> Readings:
    """Tabulated afresh, so that no layout of a dropped record stays behind."""
    kept = ~np.isin(readings.origins, origins)
    sensors, rows = list(compress(readings.sensors, kept)), list(compress(rows, kept))
    return tabulate(sensors, rows, readings.times[kept], readings.origins[kept])
