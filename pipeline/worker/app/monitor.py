"""Watches Kafka, the topics and the worker's own progress.

Waiting for Kafka is not a stall: a restart would not help, and the worker carries on when Kafka is back.
"""

import asyncio
import logging
import os
import threading
import time

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from pipeline.kafka.wire.metadata import TopicInfo
from pipeline.view import Health
from pipeline.worker.app.assignment import Assignment
from pipeline.worker.app.faust_app import FalconApp
from pipeline.worker.app.obstacles import Obstacles
from pipeline.worker.context import Context
from pipeline.worker.failures import raise_if_final
from pipeline.worker.partition.task import Task
from pipeline.worker.topics import TopicMissing

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
_LONGEST_WARNING = 15.0  # for which /healthz fails before the worker exits


class Stalled(Exception):
    """The worker has made no progress for too long."""


class Monitor:
    def __init__(
        self, context: Context, app: FalconApp, assignment: Assignment, found: dict[str, TopicInfo]
    ) -> None:
        self._context, self._app, self._assignment = context, app, assignment
        self._timeout = context.config.worker.stall_timeout
        self._layout = _layout(found)
        self._obstacles = Obstacles(context.config)
        self._in_group_at = self._had_topics_at = time.monotonic()
        self._outage = self._awaited = self._missing = self._group_trouble = ""
        self._leaderless: set[TopicPartition] = set()
        self._is_starting = True
        self._ticks_unanswered = 0

    def health(self) -> Health:
        if stall := self._stall(self._timeout):
            return Health(alive=False, ready=False, reason=stall)
        registry = self._context.registry
        reason = self._awaited or self._missing or (registry and registry.trouble) or self._unreadiness()
        return Health(alive=True, ready=not reason, reason=reason)

    async def watch_kafka(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            answers = await self._look_at_topics()
            self._is_starting = self._is_starting and bool(self._unreadiness())
            await self._obstacles.look(self._is_starting and answers)
            self._outage = self._obstacles.outage or ("" if answers else "Kafka does not answer")
            self._note_wait(self._outage or _first_leaderless(self._leaderless))

    async def watch_progress(self) -> None:
        threading.Thread(target=self._watch_event_loop, name="watchdog", daemon=True).start()
        while True:
            before = time.monotonic()
            await asyncio.sleep(min(_LOOK_SECONDS, self._timeout / 8))
            now, self._ticks_unanswered = time.monotonic(), 0
            is_excused = self._outage or now - before > self._timeout / 2  # the second: it was frozen
            # A broker that leaves partitions without a leader may have been the group's coordinator too.
            if is_excused or self._leaderless or self._context.in_group.is_set():
                self._in_group_at = now
            if is_excused or not self._missing:
                self._had_topics_at = now
            for number, task in self._assignment.tasks.items():
                if is_excused or self._lacks_leader(number, task):
                    task.excuse()
            if stall := self._stall(self._timeout + min(self._timeout / 2, _LONGEST_WARNING)):
                raise Stalled(stall)

    async def watch_group(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            try:
                await self._app.check_membership()
            except KafkaError as error:
                raise_if_final(error)
                if str(error) != self._group_trouble:
                    log.warning("Trouble in the consumer group: %s", error)
                self._group_trouble = str(error)

    async def _look_at_topics(self) -> bool:
        """Return whether Kafka answers."""
        topics = self._context.topics
        try:
            found = await topics.describe()
            if _layout(found) != self._layout:
                await topics.check(found)
                self._layout = _layout(found)
                self._assignment.restart_all()
        except TopicMissing as error:
            if not self._missing:
                log.warning("Waiting, as %s.", error)
            self._missing, self._leaderless = str(error), set()
            return True
        except (KafkaError, OSError) as error:
            raise_if_final(error)
            return False
        self._missing = ""
        self._leaderless = {TopicPartition(name, n) for name in found for n in found[name].leaderless}
        return True

    def _note_wait(self, awaited: str) -> None:
        if awaited and awaited != self._awaited:
            log.warning("Waiting, as %s.", awaited)
        elif self._awaited and not awaited:
            log.warning("Kafka is back.")
        self._awaited = awaited

    def _lacks_leader(self, number: int, task: Task) -> bool:
        """Whether this task may be waiting for one of the leaderless partitions."""
        if not self._leaderless:
            return False
        topics = self._context.topics
        own = {TopicPartition(topic, number) for topic in (topics.changelog, topics.rekeyed)}
        if not self._leaderless.isdisjoint({*own, *topics.read_by(number)}):
            return True
        shared = set(topics.outputs) - {topics.changelog}
        may_be_writing = not (task.active and task.processor) or task.active.is_committing
        return may_be_writing and any(each.topic in shared for each in self._leaderless)

    def _stall(self, seconds: float) -> str:
        since = time.monotonic() - seconds
        if self._outage:
            return ""
        known = self._missing or self._obstacles.suspect
        if self._in_group_at < since:
            cause = known or self._group_trouble or "no error was seen"
            return f"the worker has been out of its group for {seconds:.0f} s: {cause}"
        for number, task in self._assignment.tasks.items():
            if task.role == "active" and (stall := task.stall(seconds)):
                return f"partition {number} {stall}: {known or task.cause}"
        if self._missing and self._had_topics_at < since:  # with no changelog, it is given no partition
            return f"the worker has waited for {seconds:.0f} s: {self._missing}"
        return ""

    def _unreadiness(self) -> str:
        suspect = self._obstacles.suspect and f": {self._obstacles.suspect}"
        if not (self._context.in_group.is_set() and self._assignment.is_settled):
            return f"joining the group{suspect}"
        for number, task in self._assignment.tasks.items():
            if task.role == "active" and not task.processor:
                return f"restoring partition {number}{suspect}"
        return ""

    def _watch_event_loop(self) -> None:
        """Counts its own seconds, so that a process that was frozen whole is not taken for a stuck loop."""
        while self._ticks_unanswered < max(self._timeout, 5):
            time.sleep(1)
            self._ticks_unanswered += 1
        log.critical("Exiting, as the event loop has been stuck for %d s.", self._ticks_unanswered)
        os._exit(1)


def _first_leaderless(partitions: set[TopicPartition]) -> str:
    return "{}[{}] has no leader in Kafka".format(*min(partitions)) if partitions else ""


def _layout(found: dict[str, TopicInfo]) -> dict[str, tuple[str | None, int]]:
    return {name: (topic.id, topic.partitions) for name, topic in found.items()}
