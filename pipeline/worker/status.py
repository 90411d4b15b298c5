"""The worker as its web port sees it."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import get_args

from pipeline.view import Health, PartitionStatus, SensorDetail, SensorPage, SensorState, first_by_id
from pipeline.worker.app import FalconApp
from pipeline.worker.assignment import Assignment
from pipeline.worker.context import Context
from pipeline.worker.monitor import Monitor
from pipeline.worker.partition import Partition
from pipeline.worker.shard import Shard

_CAUGHT_UP = 1000  # records of lag


class Status:
    """It answers from the start, though the app and its partitions come later."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._parts: tuple[FalconApp, Assignment, Monitor] | None = None
        self.totals = context.totals

    def attach(self, app: FalconApp, assignment: Assignment, monitor: Monitor) -> None:
        self._parts = app, assignment, monitor

    def health(self) -> Health:
        return self._parts[2].health() if self._parts else Health(alive=True, ready=False, reason="starting")

    def peers(self) -> list[str]:
        return self._parts[0].peers() if self._parts else []

    def partitions(self) -> list[PartitionStatus]:
        return [_status(number, partition) for number, partition in self._partitions().items()]

    def search(self, text: str, state: SensorState | None, after: str, limit: int) -> SensorPage:
        pages = [
            shard.directory.search(text, state, after, limit, silent_before)
            for _, shard, silent_before in self._shards()
        ]
        states: Counter[SensorState] = Counter(dict.fromkeys(get_args(SensorState), 0))
        for page in pages:
            states.update(page.states)
        sensors = first_by_id((sensor for page in pages for sensor in page.sensors), limit)
        return SensorPage(sensors, sum(page.matches for page in pages), dict(states))

    def sensor(self, sensor: str) -> SensorDetail | None:
        # After partitions are added, a sensor's old state stays behind until it is forgotten.
        found = [
            (shard.directory.summary(slot, silent_before), number, shard, slot)
            for number, shard, silent_before in self._shards()
            if (slot := shard.fleet.roster.slots.get(sensor))
        ]
        if not found:
            return None
        summary, number, shard, slot = max(found, key=lambda place: place[0].last_seen)
        return SensorDetail(summary, number, shard.history.watch(slot), shard.history.at_last_alarm(slot))

    def _partitions(self) -> dict[int, Partition]:
        return self._parts[1].partitions if self._parts else {}

    def _shards(self) -> Iterator[tuple[int, Shard, int]]:
        """Each with its number, and the log time before which its sensors count as silent."""
        for number, partition in self._partitions().items():
            if (owner := partition.owner) and (shard := owner.shard):
                now = time.time() * 1e6 if (owner.lag() or 0) < _CAUGHT_UP else shard.log_time.newest()
                yield number, shard, int(now - self._context.config.worker.silent_after * 1e6)


def _status(number: int, partition: Partition) -> PartitionStatus:
    owner = partition.owner
    if partition.role == "standby":
        return PartitionStatus(number, "standby", 0, None, 0.0, partition.copied)
    if not (owner and owner.shard):
        return PartitionStatus(number, "recovering", 0, None, 0.0, owner.restored if owner else 0.0)
    sensors = len(owner.shard.fleet.roster.slots)
    return PartitionStatus(number, "active", sensors, owner.lag(), owner.shard.schedule.age(), 1.0)
