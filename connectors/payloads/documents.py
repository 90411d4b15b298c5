"""A JSON document's readings, by the user's paths where there are any, and otherwise by its format."""

from collections.abc import Callable
from typing import Any

from connectors.payloads.channels import stated_channels
from connectors.payloads.formats import (
    collectd,
    native,
    plain,
    senml,
    tasmota,
    telegraf,
    things_stack,
    thingsboard,
    zigbee2mqtt,
)
from connectors.payloads.options import PayloadOptions
from connectors.payloads.paths import Path
from connectors.payloads.reading import (
    Context,
    JsonObject,
    Reading,
    Unreadable,
    describe,
    stated_sensor,
    stated_time,
)
from connectors.readings import NO_TIME

_FORMATS: tuple[Callable[[JsonObject, Context], list[Reading] | None], ...] = (
    thingsboard.read,
    collectd.read,
    native.read,
    telegraf.read,
    things_stack.read,
    tasmota.read,
    zigbee2mqtt.read,
)


class DocumentReader:
    def __init__(self, options: PayloadOptions) -> None:
        self._sensor, self._time, self._values, self._readings = (
            Path(setting, text) if (text := getattr(options, setting)) else None
            for setting in ("sensor_path", "time_path", "values_path", "readings_path")
        )
        self._paths = [path for path in (self._readings, self._values, self._sensor, self._time) if path]

    def may_reach(self, fields: tuple[str, ...]) -> bool:
        """Whether a path could be found in an object with only these fields, or in an array."""
        return any(path.first_step in ("", *fields) or path.first_step.isdecimal() for path in self._paths)

    def leads_into(self, document: object) -> bool:
        """Whether a path other than `$` is found in the document."""
        return bool(self._paths) and any(path.first_step and path.find(document) for path in self._paths)

    def read(self, document: Any, context: Context) -> list[Reading]:
        """An empty list means that the document is of a kind that holds no readings."""
        if self._readings and (place := self._readings.find(document)):
            if not isinstance(place.value, list):
                raise self._readings.refusal("is not an array")
            return self._batch_by_paths(place.value, document, context)
        document = telegraf.unbatched(document)
        if not self.leads_into(document):
            if readings := senml.read(document, context):
                return readings
            if self._is_batch(document):
                readings = _each(document, lambda entry: self._entry(entry, context), context)
                if len(readings) == len(document):
                    plain.refuse_blends(document, readings)
                return readings
            if not isinstance(document, dict):
                row = plain.read_row(document, context) if isinstance(document, list) else None
                return [row or Reading(None, NO_TIME, stated_channels(document, context))]
        return self._entry(document, context)

    def _is_batch(self, document: object) -> bool:
        rows = dict if self._values else dict | list  # with values_path, a matrix is one reading's channels
        return isinstance(document, list) and any(isinstance(entry, rows) for entry in document)

    def _has_path_in(self, document: object) -> bool:
        return bool(self._paths) and any(path.find(document) for path in self._paths)

    def _entry(self, entry: Any, context: Context) -> list[Reading]:
        if self._has_path_in(entry):
            if self._readings:
                self._readings.require(entry)
                return self.read(entry, context)
            return self._by_paths(entry, None, context)
        if isinstance(entry, list):
            if (readings := senml.read(entry, context)) is not None:
                return readings
            if row := plain.read_row(entry, context):
                return [row]
            raise Unreadable(
                "ambiguous",
                "An array of arrays could hold readings or channels; set readings_path or values_path.",
            )
        if (readings := _by_format(entry, context)) is not None:
            return readings
        if self._paths:  # more likely a misspelt path than a wish for guesses
            self._paths[0].require(entry)
        return plain.read(entry, context)

    def _batch_by_paths(self, entries: list[Any], outer: Any, context: Context) -> list[Reading]:
        """An entry without a sensor or a time has that of the document around the array."""
        readings = _each(entries, lambda entry: self._by_paths(entry, outer, context), context)
        fields = outer if isinstance(outer, dict) else {}
        sensor, time = plain.likely_sensor(fields, context), plain.likely_time(fields)
        return [
            Reading(r.sensor or sensor, time if r.time == NO_TIME else r.time, r.values) for r in readings
        ]

    def _by_paths(self, entry: Any, outer: Any, context: Context) -> list[Reading]:
        """What the paths leave open is found as usual."""
        sensor = stated_sensor(_take(self._sensor, entry, outer)) if self._sensor else None
        time = stated_time(_take(self._time, entry, outer)) if self._time else None
        return [
            Reading(sensor or reading.sensor, reading.time if time is None else time, reading.values)
            for reading in self._rest(entry, context, sensor_is_open=not sensor)
        ]

    def _rest(self, entry: Any, context: Context, *, sensor_is_open: bool) -> list[Reading]:
        fields = entry if isinstance(entry, dict) else {}
        if self._values:
            values = stated_channels(self._values.require(entry).value, context)
            sensor = _sensor_of(fields, context) if sensor_is_open else None
            return [Reading(sensor, plain.likely_time(fields), values)]
        if not isinstance(entry, dict):
            return [Reading(None, NO_TIME, stated_channels(entry, context))]
        if self._time and isinstance(entry.get("time"), str):
            entry["time"] = None  # overruled, so its spelling does not matter
        readings = _by_format(entry, context)
        return plain.read(entry, context) if readings is None else readings


def _by_format(entry: object, context: Context) -> list[Reading] | None:
    if not isinstance(entry, dict):
        raise Unreadable("malformed", f"A reading must be an object, not {describe(entry)}.")
    for read in _FORMATS:
        if (readings := read(entry, context)) is not None:
            return readings
    return None


def _sensor_of(fields: JsonObject, context: Context) -> str | None:
    return telegraf.sensor_of(fields) or plain.likely_sensor(fields, context)


def _each(entries: list[Any], read: Callable[[Any], list[Reading]], context: Context) -> list[Reading]:
    context.check_readings(len(entries))
    readings = [] if entries else [Reading(None, NO_TIME, {})]
    for number, entry in enumerate(entries, 1):
        try:
            readings += read(entry)
        except Unreadable as error:
            raise Unreadable(error.kind, f"{error.reason[:-1]} (entry {number:,}).") from None
        context.check_readings(len(readings))
    return readings


def _take(path: Path, entry: object, outer: object) -> object:
    """The value at `path`, which is taken out of the entry so that it cannot become a channel too."""
    if place := path.find(entry):
        value = place.value
        place.clear()
        return value
    return path.require(outer).value
