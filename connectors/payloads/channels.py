"""The numbers in a JSON value, named by their paths."""

import math
import re
from typing import Any

from connectors.payloads.names import DEVICE_IDS, SENSOR_IDS, classify, is_measurement
from connectors.payloads.reading import Context, JsonObject, Unreadable
from connectors.text import quoted

# No leading zeros, as "007" is a code.
_NUMERIC = re.compile(r"\s*+[+-]?((0|[1-9]\d*+)(\.\d*+)?|\.\d++)([eE][+-]?\d++)?\s*+", re.ASCII)
_LABELS = ("channel", "metric", "field", "variable", "parameter", "measurement", "key", "name", "type")
_NUMBERS = (float, int)
_CONTAINERS = (dict, list)
_MAY_HOLD_CHANNELS = (*SENSOR_IDS, *DEVICE_IDS)


def as_number(value: object) -> float | None:
    """The finite number that `value` is or spells. True and false are 1 and 0."""
    if isinstance(value, str):
        value = float(value) if _NUMERIC.fullmatch(value) else None
    return float(value) if isinstance(value, _NUMBERS) and math.isfinite(value) else None


def stated_channels(values: object, context: Context) -> dict[str, float]:
    """Every number in `values`, which the sender or the user has said are all channels."""
    return _Walk(context, guessing=False).of(values)


def likely_channels(values: object, context: Context) -> dict[str, float]:
    """The numbers in `values` that are not ids, clocks or sequence numbers."""
    return _Walk(context, guessing=True).of(values)


def label_field(entry: JsonObject) -> str | None:
    """The field that names the channel of an entry like {"name": "co2", "value": 612}."""
    if "value" in entry and not isinstance(entry["value"], _CONTAINERS):
        for field in _LABELS:
            if isinstance(entry.get(field), str) and entry[field]:
                return field
    return None


class _Walk:
    def __init__(self, context: Context, *, guessing: bool) -> None:
        self._context = context
        self._guessing = guessing
        self._found: dict[str, float] = {}

    def of(self, values: object) -> dict[str, float]:
        if isinstance(values, list):
            self._array(values, "")
        else:
            self._object(values if isinstance(values, dict) else {"value": values}, "")
        return self._found

    def _object(self, fields: JsonObject, prefix: str) -> None:
        # A device that sends one quantity a message must not have them all mixed in the channel "value".
        label = label_field(fields) if self._guessing else None
        for field, value in fields.items():
            self._field(prefix, fields[label] if label and field == "value" else field, value)

    def _array(self, entries: list[Any], prefix: str) -> None:
        for place, entry in enumerate(entries):
            if isinstance(entry, dict) and (label := label_field(entry)):
                self._field(prefix, entry[label], entry["value"])
                continue
            known = len(self._found)
            self._field(prefix, str(place), entry)
            if self._guessing and isinstance(entry, _CONTAINERS) and len(self._found) > known:
                raise Unreadable(
                    "ambiguous",
                    f"The array {quoted(prefix[:-1])} could hold readings or channels; "
                    "set readings_path or values_path.",
                )

    def _field(self, prefix: str, field: str, value: object) -> None:
        if not isinstance(value, _CONTAINERS):
            number = as_number(value)
            if number is not None and (not self._guessing or is_measurement(field, number, prefix)):
                self._add(prefix + field, number)
            return
        name = classify(field)
        if self._guessing and name.is_bookkeeping and name.plain not in _MAY_HOLD_CHANNELS:
            return
        # Cut, so that a huge name is not copied for each of its children.
        prefix = f"{prefix}{field}."[: self._context.limits.max_id_length + 1]
        if isinstance(value, dict):
            self._object(value, prefix)
        else:
            self._array(value, prefix)

    def _add(self, name: str, number: float) -> None:
        if not name:
            raise Unreadable("malformed", "A channel has an empty name.")
        self._context.check_length("channel name", name)
        if name in self._found:
            raise Unreadable("ambiguous", f"Two fields would both be the channel {quoted(name)}.")
        self._found[name] = number
        self._context.check_channels(len(self._found))
