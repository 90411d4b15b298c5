"""Publishing the simulated fleet at a steady rate."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from connectors.errors import UserError
from connectors.payloads.encoder import encode_readings
from connectors.readings import Readings
from connectors.simulator import Change, SimulatedFleet
from pipeline.kafka.clients import check_connection, client_options
from pipeline.kafka.topics import ensure_topic
from pipeline.settings.kafka import KafkaSettings
from pipeline.settings.local import SimulationSettings

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.05
_LARGEST_BATCH = 5000
_LATE_SECONDS = 5
_SEND_SECONDS = 60  # an idempotent producer would retry for ever
_FLUSH_SECONDS = 3


def describe_change(change: Change) -> str:
    return f"{change.sensor} at reading {change.index}: {change.description} ({', '.join(change.channels)})"


async def simulate(
    kafka: KafkaSettings, settings: SimulationSettings, tell: Callable[[Change], None]
) -> None:
    """Publish readings until the duration is over or the task is cancelled, telling of each change."""
    await check_connection(kafka)
    await ensure_topic(kafka, kafka.readings_topic)
    fleet = SimulatedFleet(settings.sensors, seed=settings.seed)
    interval = 1e6 / settings.readings_a_second
    producer = AIOKafkaProducer(**client_options(kafka), enable_idempotence=True, max_batch_size=256 * 1024)
    try:
        await producer.start()
        async for count in _readings_due(settings):
            readings, changes = fleet.take(
                count, time.time_ns() // 1000 - int((count - 1) * interval), interval
            )
            for change in changes:
                tell(change)
            await _publish(producer, kafka.readings_topic, readings)
    except TopicAuthorizationFailedError:
        raise UserError(
            f"This user may not write to {kafka.readings_topic}; grant the ACLs in docs/security.md."
        ) from None
    except (KafkaError, TimeoutError) as error:
        await check_connection(kafka)
        raise UserError(f"Kafka stopped taking readings ({str(error) or 'timed out'}).") from None
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(producer.stop(), _FLUSH_SECONDS)


async def _readings_due(settings: SimulationSettings) -> AsyncIterator[int]:
    """How many readings to send now, again and again. The total depends on the settings alone."""
    rate, duration = settings.readings_a_second, settings.duration or math.inf
    started, sent, warned = time.monotonic(), 0, False
    while True:
        elapsed = min(time.monotonic() - started, duration)
        backlog = round(elapsed * rate) - sent
        if backlog > max(_LATE_SECONDS * rate, _LARGEST_BATCH) and not warned:
            log.warning("Cannot keep up with %g readings a second; sending as fast as possible.", rate)
            warned = True
        if count := min(backlog, _LARGEST_BATCH):
            yield count
            sent += count
        if count == backlog:
            if elapsed == duration:
                return
            await asyncio.sleep(_TICK_SECONDS)


async def _publish(producer: AIOKafkaProducer, topic: str, readings: Readings) -> None:
    async with asyncio.timeout(_SEND_SECONDS):
        receipts = [await producer.send(topic, value, key) for _, key, value in encode_readings(readings)]
        await asyncio.gather(*receipts)
