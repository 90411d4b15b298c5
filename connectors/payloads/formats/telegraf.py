"""Telegraf's JSON: a metric, or {"metrics": [...]} in its batch format."""

from collections.abc import Mapping
from typing import Any

from connectors.payloads.channels import likely_channels
from connectors.payloads.reading import Context, JsonObject, Reading, stated_time


def read(document: JsonObject, context: Context) -> list[Reading] | None:
    if not _is_metric(document):
        return None
    # Telegraf has typed its fields already, so a string is text even if it spells a number.
    fields = {name: value for name, value in document["fields"].items() if not isinstance(value, str)}
    time = stated_time(document.get("timestamp"))
    return [Reading(sensor_of(document), time, likely_channels(fields, context))]


def sensor_of(document: JsonObject) -> str | None:
    return series(document["name"], document.get("tags") or {}) if _is_metric(document) else None


def unbatched(document: Any) -> Any:
    """A batch's list of metrics; any other document as it is."""
    if isinstance(document, dict) and len(document) == 1:
        metrics = document.get("metrics")
        if isinstance(metrics, list) and any(map(_is_metric, metrics)):
            return metrics
    return document


def series(measurement: str, tags: Mapping[str, object]) -> str:
    """The id of a series, the same whichever serialiser wrote it and in whatever order."""
    return ",".join([measurement, *(f"{tag}={tags[tag]}" for tag in sorted(tags))])


def _is_metric(document: object) -> bool:
    return (
        isinstance(document, dict)
        and isinstance(document.get("fields"), dict)
        and isinstance(document.get("name"), str)
        and isinstance(document.get("tags") or {}, dict)
    )
