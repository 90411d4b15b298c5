"""One record of any format becomes readings, nothing, or a refusal."""

import re
from dataclasses import replace
from typing import Any

from connectors.payloads.documents import DocumentReader
from connectors.payloads.formats import carriers, connect, influx, tasmota, zigbee2mqtt
from connectors.payloads.reading import Context, Reading, Unreadable
from connectors.payloads.syntax import decode_text, parse_json
from connectors.readings import NO_TIME

_BARE_NUMBER = re.compile(r"[+-]?((\d++\.?\d*+|\.\d++)(e[+-]?\d++)?|nan|inf(inity)?)", re.I | re.ASCII)
_BARE_WORDS = {"true": True, "false": False, "null": None, "": None}
_HOUSEKEEPING = re.compile(f"{zigbee2mqtt.HOUSEKEEPING}|{tasmota.HOUSEKEEPING}")
_MOST_WRAPPINGS = 4


def is_housekeeping(key: str | None) -> bool:
    """Whether the key is an MQTT topic on which a known system sends no measurements."""
    return bool(key and "/" in key and _HOUSEKEEPING.fullmatch(key))


def read_record(value: bytes, documents: DocumentReader, context: Context) -> list[Reading]:
    """The readings, each with a sensor and a value; none if the record is one to skip. Raises Unreadable."""
    if len(value) > (most := context.limits.max_record_bytes):
        raise Unreadable(
            "max_record_bytes", f"The value has {len(value):,} bytes, more than max_record_bytes ({most:,})."
        )
    found = _read_text(decode_text(value), documents, context, wrappings=0)
    # An entry without a number holds nothing to lose, so it does not spoil the others.
    readings = [reading for reading in found if reading.values]
    if found and not readings:
        raise Unreadable("no_values", "The value holds no measurement: no finite number but ids and clocks.")
    return [_with_sensor(reading, context) for reading in readings]


def _read_text(text: str, documents: DocumentReader, context: Context, wrappings: int) -> list[Reading]:
    text = text.strip().rstrip("\0")  # C programs often send the string's terminator too
    if not text.startswith(("{", "[", '"')):
        if _BARE_NUMBER.fullmatch(text):
            return documents.read(float(text), context)
        if len(text) <= len("false") and text.lower() in _BARE_WORDS:
            return documents.read(_BARE_WORDS[text.lower()], context)
        return influx.read(text, context)
    readings = []
    for document in parse_json(text, context.limits):
        readings += _read_document(document, documents, context, wrappings)
        context.check_readings(len(readings))
    return readings


def _read_document(
    document: Any, documents: DocumentReader, context: Context, wrappings: int
) -> list[Reading]:
    # A path may start outside the wrappers, as the user sees them on the topic, or inside.
    if connect.is_envelope(document):
        payload = connect.payload(document)
        is_wanted = payload is not None and documents.leads_into({"payload": payload})
        document = {"payload": payload} if is_wanted else payload
    elif document is None:
        return documents.read(None, context)
    if not documents.leads_into(document):
        if (document := connect.changed_row(document)) is None:
            return []
        if wrappings < _MOST_WRAPPINGS and (inner := carriers.carried(document, context.key)):
            return _read_carried(inner, documents, context, wrappings + 1)
    if not isinstance(document, str | bytes):
        return documents.read(document, context)
    if wrappings == _MOST_WRAPPINGS:
        return [Reading(None, NO_TIME, {})]
    text = document if isinstance(document, str) else decode_text(document)
    return _read_text(text, documents, context, wrappings + 1)


def _read_carried(
    inner: carriers.Carried, documents: DocumentReader, context: Context, wrappings: int
) -> list[Reading]:
    if is_housekeeping(inner.sender):
        return []
    context = replace(context, key=inner.sender or context.key)
    return [
        Reading(sensor or context.key, inner.time if time == NO_TIME else time, values)
        for sensor, time, values in _read_document(inner.message, documents, context, wrappings)
    ]


def _with_sensor(reading: Reading, context: Context) -> Reading:
    sensor = reading.sensor or context.key or context.default_sensor
    if not sensor:
        raise Unreadable(
            "no_sensor",
            "No sensor is named: give the record a UTF-8 key or a sensor field, or set sensor_path.",
        )
    context.check_length("sensor id", sensor)
    return Reading(sensor, reading.time, reading.values)
