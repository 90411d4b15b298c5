"""Zigbee2MQTT: plain JSON keyed by its MQTT topic, with a few fields that the bridge adds."""

from connectors.payloads.formats import plain
from connectors.payloads.reading import Context, JsonObject, Reading, stated_sensor

# The bridge's own topics, devices' availability, and commands to devices.
HOUSEKEEPING = r"zigbee2mqtt/(bridge/.*|.*/(availability|[gs]et(/[^/]*+)?))"

_ADDED_BY_THE_BRIDGE = ("elapsed", "update", "update_available")


def read(document: JsonObject, context: Context) -> list[Reading] | None:
    device = document.get("device")
    about = device if isinstance(device, dict) and "ieeeAddr" in device else {}
    if not (about or "linkquality" in document or (context.key or "").startswith("zigbee2mqtt/")):
        return None
    state = {field: value for field, value in document.items() if field not in _ADDED_BY_THE_BRIDGE}
    if about:
        state["device"] = context.key or stated_sensor(about.get("friendlyName") or about["ieeeAddr"])
    return plain.read(state, context)
