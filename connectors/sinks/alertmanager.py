"""An alarm as an alert for Prometheus Alertmanager's API v2."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import orjson
from yarl import URL

from connectors.alarms import describe_alarm
from connectors.sinks.sink import Request
from connectors.text import printable

ALERTS_PATH = "/api/v2/alerts"
ANNOTATED = ("sequence", "time", "change_time", "index", "change_index", "statistic", "threshold")


class Alertmanager:
    def __init__(self, url: URL, duration: float) -> None:
        prefix = url.raw_path.rstrip("/").removesuffix(ALERTS_PATH)
        self.url = url.with_path(prefix + ALERTS_PATH, encoded=True, keep_query=True)
        self._duration = duration

    def request(self, alarm: Mapping[str, Any], source: str, now: float) -> Request:
        # An alert is its labels. With the id among them a second change notifies, and a repeat does not.
        labels = {"alertname": "SensorChanged", "sensor": alarm["sensor"], "alarm_id": alarm["id"]}
        labels |= {"severity": "warning", "source": source}
        if alarm["channels"]:
            labels["channel"] = alarm["channels"][0]["name"]
        annotations = {name: str(alarm[name]) for name in ANNOTATED if alarm.get(name) is not None}
        alert = {
            "labels": {name: printable(value) for name, value in labels.items()},
            "annotations": {"summary": describe_alarm(alarm), **annotations},
            # Not the device's clock: by that, an alert from a backlog would arrive already resolved.
            "startsAt": datetime.fromtimestamp(now, UTC),
            "endsAt": datetime.fromtimestamp(now + self._duration, UTC),
        }
        return Request(orjson.dumps([alert]), {"Content-Type": "application/json"})
