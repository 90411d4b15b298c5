"""A worker's life, from its checks at start to its last checkpoint."""

import asyncio
import atexit
import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import uvloop
from aiokafka.errors import KafkaError

from connectors.errors import UserError
from connectors.payloads.decoder import Decoder
from connectors.schemas.decoder import SchemaDecoder
from connectors.schemas.registry import Registry
from pipeline.compiling import compile_all
from pipeline.fleet.sensors import Capacity
from pipeline.kafka.access.diagnosis import Refused
from pipeline.kafka.access.pool import login_trouble
from pipeline.kafka.clients import check_connection
from pipeline.kafka.wire.metadata import TopicInfo
from pipeline.process.exit_codes import CRASHED, MISTAKE
from pipeline.process.folders import claim_folder
from pipeline.web.server import WebServer
from pipeline.worker.app.assignment import Assignment
from pipeline.worker.app.faust_app import FalconApp
from pipeline.worker.app.monitor import Monitor, Stalled
from pipeline.worker.app.status import Status
from pipeline.worker.config import Config
from pipeline.worker.context import Context
from pipeline.worker.failures import raise_if_final
from pipeline.worker.hooks.group import GroupLost
from pipeline.worker.hooks.producer import skip_echoes
from pipeline.worker.rekeying.horizon import Horizon
from pipeline.worker.topics import TopicMissing, Topics

log = logging.getLogger(__name__)

_LAST_CHECKPOINT_SECONDS = 3
_LEAVE_SECONDS = 2
_RECORD_ALLOWANCE = 0.8  # of a changelog record, for the detector; the rest is for channel names


class Worker:
    def __init__(self, config: Config) -> None:
        self._config = config
        registry = Registry(config.registry, config.limits) if config.registry.schema_registry else None
        rules = config.payloads, config.limits
        decoder = SchemaDecoder(*rules, registry) if registry else Decoder(*rules)
        topics = Topics(config.kafka, any(profile.sensitivity for _, profile in config.detection.rules()))
        self._context = Context(config, topics, decoder, Capacity(config.limits), registry)
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._tasks: set[asyncio.Task[None]] = set()
        self._running: tuple[FalconApp, Assignment] | None = None

    async def run(self) -> None:
        status = Status(self._context)
        web = WebServer(self._config.web, self._config.kafka, status)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._end)
        await check_connection(self._config.kafka)
        await web.start()
        self._spawn(self._start(status, web.url))
        try:
            await self._ended
        finally:
            await self._stop()

    async def _start(self, status: Status, url: str) -> None:
        context = self._context
        # Compiling after joining the group would hold up the partitions that it takes from others.
        profiles = [profile for _, profile in self._config.detection.rules()]
        found, _ = await asyncio.gather(self._prepare_topics(), _in_background(lambda: compile_all(profiles)))
        context.capacity.max_sensor_bytes = (
            context.topics.max_bytes[context.topics.changelog] * _RECORD_ALLOWANCE
        )
        app = FalconApp(context, url, lambda: self._take_share(app, assignment))
        horizon = Horizon()
        assignment = Assignment(context, app.files, app.process, horizon, self._end_on_failure)
        monitor = Monitor(context, app, assignment, found)
        status.attach(app, assignment, monitor)
        self._running = app, assignment
        # Batches make thousands of short-lived objects and no cycles, so frequent collections only cost time.
        gc.freeze()
        gc.set_threshold(100_000)
        context.topics.begin_watching()
        for job in (assignment.run, monitor.watch_kafka, monitor.watch_progress):
            self._spawn(job())
        self._spawn(horizon.run(self._config.kafka, context.topics))
        await app.start()
        self._spawn(monitor.watch_group())
        log.info("Reading %s; the dashboard is at %s/", context.topics.selection, url)

    def _take_share(self, app: FalconApp, assignment: Assignment) -> None:
        context = self._context
        try:
            share = app.share()
        except UserError as error:
            return self._end(error)
        if not share:
            log.warning("A worker with other topics has joined the group, and is refused.")
            return context.in_group.set()
        if share.selection != context.topics.selection:
            log.info("Reading %s, like the longest-running worker of this app.", share.selection)
            context.topics.select(share.selection)
            assignment.restart_all()
        context.format = share.format
        assignment.assign(share.actives, share.standbys)
        context.in_group.set()

    async def _prepare_topics(self) -> dict[str, TopicInfo]:
        topics, warned = self._context.topics, False
        while True:
            try:
                await topics.prepare(self._config.worker.partitions)
                found = await topics.describe()
                await topics.check(found)
                return found
            except (KafkaError, OSError, TopicMissing) as error:
                raise_if_final(error)
                if isinstance(refusal := await login_trouble(self._config.kafka), Refused):
                    raise refusal from None
                if not warned and not isinstance(error, TopicMissing):  # a new topic takes a moment to spread
                    log.warning("Waiting for Kafka to answer about the topics: %s", error)
                    warned = True
                await asyncio.sleep(0.5)

    async def _stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        if self._running:
            app, assignment = self._running
            await assignment.finish(_LAST_CHECKPOINT_SECONDS)
            with suppress(TimeoutError):
                await asyncio.wait_for(app.leave_group(), _LEAVE_SECONDS)
            await assignment.close()

    def _spawn(self, job: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._end_on_failure)

    def _end_on_failure(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._end(error)

    def _end(self, error: BaseException | None = None) -> None:
        if self._ended.done():
            return
        if error:
            self._ended.set_exception(error)
        else:
            log.info("Stopping.")
            self._ended.set_result(None)


async def _in_background(work: Callable[[], None]) -> None:
    """Like `asyncio.to_thread`, but a worker that is told to stop does not wait for it."""
    done: Future[None] = Future()

    def work_and_report() -> None:
        done.set_running_or_notify_cancel()
        try:
            work()
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=work_and_report, daemon=True).start()
    await asyncio.wrap_future(done)


async def _work(config: Config) -> None:
    await Worker(config).run()


def run(config: Config) -> None:
    exit_code = CRASHED
    # Faust's services take seconds to wind down, and hang if Kafka is down. Nothing depends on them by then.
    atexit.register(lambda: os._exit(exit_code))
    try:
        with claim_folder(config.worker.data_dir, "worker"):
            loop = uvloop.new_event_loop()
            loop.set_exception_handler(skip_echoes)
            asyncio.set_event_loop(loop)
            loop.run_until_complete(_work(config))
        exit_code = 0
    except UserError:
        exit_code = MISTAKE
        raise
    except (Stalled, GroupLost) as error:
        log.critical("Exiting, as %s.", str(error).rstrip("."))
