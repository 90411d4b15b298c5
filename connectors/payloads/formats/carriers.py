"""A device's message inside another: as MQTT bridges pass it on, and as a structured CloudEvent."""

from typing import Any, NamedTuple

from connectors.payloads.formats.plain import likely_time
from connectors.payloads.reading import JsonObject

# With any other field the document is the device's own, and that field may be its id or a measurement.
_MQTT_FIELDS = frozenset(
    {"topic", "payload", "qos", "retain", "retained", "dup", "_msgid", "timestamp", "ts"}
)


class Carried(NamedTuple):
    message: Any
    sender: str
    time: int


def carried(document: object, key: str | None) -> Carried | None:
    if not isinstance(document, dict):
        return None
    if "payload" in document and _is_mqtt(document):
        return Carried(document["payload"], document["topic"], likely_time(document))
    if "specversion" in document and "data" in document and isinstance(document.get("source"), str):
        subject = document.get("subject")
        sender = f"{document['source']}/{subject}" if subject else key or document["source"]
        return Carried(document["data"], sender, likely_time(document))
    return None


def _is_mqtt(document: JsonObject) -> bool:
    is_from_a_broker = "qos" in document and ("clientid" in document or "client_id" in document)
    return isinstance(document.get("topic"), str) and (is_from_a_broker or document.keys() <= _MQTT_FIELDS)
