"""The project's own format: {"sensor": ..., "time": ..., "values": ...}."""

from connectors.payloads.channels import labelled, stated_channels
from connectors.payloads.formats.plain import likely_sensor, likely_time
from connectors.payloads.reading import Context, JsonObject, Reading, stated_sensor, stated_time


def read(document: JsonObject, context: Context) -> list[Reading] | None:
    if document.get("values") is None or _is_table(document["values"]):
        return None
    named = document.get("sensor")
    sensor = (None if isinstance(named, dict) else stated_sensor(named)) or likely_sensor(document, context)
    time = stated_time(document["time"]) if "time" in document else likely_time(document)
    return [Reading(sensor, time, stated_channels(document["values"], context))]


def _is_table(values: object) -> bool:
    """Rows under `values` are more likely several readings than the channels of one."""
    return isinstance(values, list) and any(
        isinstance(entry, list) or (isinstance(entry, dict) and not labelled(entry)) for entry in values
    )
