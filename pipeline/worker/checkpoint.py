"""What one transaction holds."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

PROGRESS_KEY = b"progress"
TAKEOVER_KEY = b"takeover"
SENSOR_PREFIX = b"sensor/"

Row = tuple[bytes, bytes | None]  # a key of the state table and its value; None deletes it


class Outgoing(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]] | None = None
    partition: int | None = None


@dataclass(slots=True)
class Checkpoint:
    records: list[Outgoing] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    offsets: dict[str, int] = field(default_factory=dict)  # by topic, for Kafka's tools to show the lag
    size: int = 0  # of the records and of the snapshots that they oblige, in bytes
    alarms: int = 0
    dead_letters: Counter[str] = field(default_factory=Counter)
    rekeyed: int = 0
    expired: int = 0

    def add(self, record: Outgoing) -> None:
        self.records.append(record)
        self.size += len(record.key or b"") + len(record.value or b"")
