"""A JSON document's readings, by the user's paths where there are any, and otherwise by its format."""

from collections.abc import Callable
from typing import Any

from connectors.payloads.channels import stated_channels
from connectors.payloads.formats import (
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
        return any(path.first_step in fields or path.first_step.isdecimal() for path in self._paths)

    def has_path_in(self, document: object) -> bool:
        return any(path.find(document) for path in self._paths)

    def read(self, document: Any, context: Context) -> list[Reading]:
        """An empty list means that the document is of a kind that holds no readings."""
        if self._readings and (place := self._readings.find(document)):
            if not isinstance(place.value, list):
                raise self._readings.refusal("is not an array")
            return _each(place.value, lambda entry: self._by_paths(entry, document, context), context)
        document = telegraf.unbatched(document)
        if not self.has_path_in(document):
            if (readings := senml.read(document, context)) is not None:
                return readings
            if isinstance(document, list) and any(isinstance(entry, dict | list) for entry in document):
                return _each(document, lambda entry: self._entry(entry, context), context)
            if not isinstance(document, dict):
                return [Reading(None, NO_TIME, stated_channels(document, context))]
        return self._entry(document, context)

    def _entry(self, entry: Any, context: Context) -> list[Reading]:
        if self.has_path_in(entry):
            if self._readings:
                self._readings.require(entry)
                return self.read(entry, context)
            return self._by_paths(entry, {}, context)
        if isinstance(entry, list):
            if (readings := senml.read(entry, context)) is not None:
                return readings
            raise Unreadable(
                "ambiguous", "An array of arrays does not say what its columns are; set values_path."
            )
        if (readings := _by_format(entry, context)) is not None:
            return readings
        if self._paths:  # more likely a misspelt path than a wish for guesses
            self._paths[0].require(entry)
        return plain.read(entry, context)

    def _by_paths(self, entry: Any, outer: Any, context: Context) -> list[Reading]:
        """What the paths leave open is found as usual. `outer` is the document around an array's entry."""
        sensor = time = None
        if self._sensor:
            sensor = stated_sensor(_take(self._sensor, entry, outer))
        if self._time:
            time = stated_time(_take(self._time, entry, outer))
        readings = self._rest(entry, context, sensor_is_open=not sensor)
        around = outer if isinstance(outer, dict) else {}
        return [
            Reading(
                sensor or reading.sensor or plain.likely_sensor(around, context),
                _first_time(time, reading.time, around),
                reading.values,
            )
            for reading in readings
        ]

    def _rest(self, entry: Any, context: Context, *, sensor_is_open: bool) -> list[Reading]:
        fields = entry if isinstance(entry, dict) else {}
        if self._values:
            values = stated_channels(self._values.require(entry).value, context)
            sensor = plain.likely_sensor(fields, context) if sensor_is_open else None
            return [Reading(sensor, plain.likely_time(fields), values)]
        if not isinstance(entry, dict):
            return [Reading(None, NO_TIME, stated_channels(entry, context))]
        readings = _by_format(entry, context)
        return plain.read(entry, context) if readings is None else readings


def _by_format(entry: object, context: Context) -> list[Reading] | None:
    if not isinstance(entry, dict):
        raise Unreadable("malformed", f"A reading must be an object, not {describe(entry)}.")
    for read in _FORMATS:
        if (readings := read(entry, context)) is not None:
            return readings
    return None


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


def _first_time(by_path: int | None, own: int, around: JsonObject) -> int:
    if by_path is not None:
        return by_path
    return plain.likely_time(around) if own == NO_TIME else own
