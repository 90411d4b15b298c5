"""Tasmota's wrappers. Its ordinary `tele/.../SENSOR` message is plain nested JSON."""

from connectors.payloads.channels import likely_channels
from connectors.payloads.formats import plain
from connectors.payloads.reading import Context, JsonObject, Reading, stated_sensor

# Last wills, boot reports, discovery, and commands to devices.
HOUSEKEEPING = r"(?=(.*/)?tele/).*/(LWT|INFO\d)|cmnd/.*|tasmota/discovery/.*"

_ZIGBEE_ADDRESSING = ("Device", "Endpoint", "Group")


def read(document: JsonObject, context: Context) -> list[Reading] | None:
    if isinstance(status := document.get("StatusSNS"), dict):
        return plain.read(status, context)
    devices = document.get("ZbReceived") or document.get("ZbInfo")
    if not (devices and isinstance(devices, dict) and all(isinstance(d, dict) for d in devices.values())):
        return None
    context.check_readings(len(devices))
    time = plain.likely_time(document)
    return [_zigbee_reading(name, report, time, context) for name, report in devices.items()]


def _zigbee_reading(name: str, report: JsonObject, time: int, context: Context) -> Reading:
    # A short address is unique only on its own bridge, and each endpoint is a sensor of its own.
    endpoint = stated_sensor(report.get("Endpoint"))
    sensor = "/".join(filter(None, (context.key, name, None if endpoint == "1" else endpoint)))
    context.check_length("sensor id", sensor)
    values = {field: value for field, value in report.items() if field not in _ZIGBEE_ADDRESSING}
    return Reading(sensor or None, time, likely_channels(values, context))
