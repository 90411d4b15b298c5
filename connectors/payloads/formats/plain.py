"""Flat or nested JSON of no known format, in which the fields' names tell sensor, time and channels."""

from collections.abc import Iterator
from typing import Any

from connectors.payloads import names
from connectors.payloads.channels import as_number, likely_channels
from connectors.payloads.reading import Context, JsonObject, Reading, stated_sensor
from connectors.readings import NO_TIME
from connectors.times import parse_time


def read(document: JsonObject, context: Context) -> list[Reading]:
    fields = _fields(document)
    sensor, time = _sensor(fields, context), _time(fields)
    if (batch := _batch_field(document, context)) is None:
        return [Reading(sensor, time, likely_channels(document, context))]
    context.check_readings(len(document[batch]))
    context.check_length("sensor id", sensor or "")
    return [_entry(entry, sensor, time, context) for entry in document[batch]]


def likely_sensor(document: JsonObject, context: Context) -> str | None:
    return _sensor(_fields(document), context)


def likely_time(document: JsonObject) -> int:
    return _time(_fields(document))


def _batch_field(document: JsonObject, context: Context) -> str | None:
    """The array whose entries each have a time or an id, if there are no channels outside it."""
    for field, value in document.items():
        if isinstance(value, list) and value and all(map(_stands_alone, value)):
            return None if likely_channels({**document, field: None}, context) else field
    return None


def _stands_alone(entry: object) -> bool:
    if not isinstance(entry, dict):
        return False
    fields = _fields(entry)
    return _time(fields) != NO_TIME or any(name in fields for name in (*names.SENSOR_IDS, *names.DEVICE_IDS))


def _entry(entry: JsonObject, outer_sensor: str | None, outer_time: int, context: Context) -> Reading:
    fields = _fields(entry)
    device, part = _first_id(fields, names.DEVICE_IDS), _first_id(fields, names.SENSOR_IDS)
    if part is None and device is None and not outer_sensor and not context.key:
        device = _sensor(fields, context)
    time = _time(fields)
    values = entry.get("values")
    return Reading(
        _joined(device or outer_sensor, part),
        outer_time if time == NO_TIME else time,
        likely_channels(values if isinstance(values, dict) else entry, context),
    )


def _fields(document: JsonObject) -> dict[str, Any]:
    """The scalars at the top, and one level down in the usual wrappers, by their plain names."""
    top: dict[str, Any] = {}
    inner: dict[str, Any] = {}
    for field, value in document.items():
        name = names.classify(field).plain
        if isinstance(value, dict):
            if name in names.WRAPPERS:
                inner.update(_wrapped_fields(name, value))
        elif value is not None and not isinstance(value, list):
            top[name] = value
    return inner | top


def _wrapped_fields(wrapper: str, fields: JsonObject) -> Iterator[tuple[str, Any]]:
    for field, value in fields.items():
        if value is not None and not isinstance(value, dict | list):
            name = names.classify(field).plain
            is_its_id = wrapper in names.ABOUT_THE_DEVICE and name in ("id", "name")
            yield (wrapper.removesuffix("info") + name if is_its_id else name), value


def _sensor(fields: dict[str, Any], context: Context) -> str | None:
    sensor = _joined(_first_id(fields, names.DEVICE_IDS), _first_id(fields, names.SENSOR_IDS))
    if sensor or context.key:
        return sensor
    if context.default_sensor and not isinstance(fields.get("id", ""), str):
        fields = fields | {"id": None}  # in a file it is the row's number
    return _first_id(fields, names.WEAK_IDS)


def _first_id(fields: dict[str, Any], candidates: tuple[str, ...]) -> str | None:
    for name in candidates:
        if name in fields and (sensor := stated_sensor(fields[name])):
            return sensor
    return None


def _joined(device: str | None, part: str | None) -> str | None:
    """Beside a device's id, a sensor's ("dht22", 1) is unique only within the device."""
    return f"{device}/{part}" if device and part and device != part else device or part


def _time(fields: dict[str, Any]) -> int:
    if isinstance(date := fields.get("date"), str) and isinstance(clock := fields.get("time"), str):
        fields = fields | {"datetime": f"{date} {clock}"}
    for name in names.TIMES:
        if name in fields:
            number = as_number(fields[name])
            if (number is None or number >= names.LEAST_EPOCH) and (time := parse_time(fields[name])):
                return time
    return NO_TIME
