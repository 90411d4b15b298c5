"""Following the alarm topic, with no consumer group and so no trace left on the cluster."""

import asyncio
import heapq
import logging
from collections.abc import Callable
from typing import Any

import orjson
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from connectors.alarms import describe_alarm
from connectors.errors import UserError
from pipeline.kafka.clients import check_connection, client_options, report_outages
from pipeline.kafka.topics import admin_client, count_partitions
from pipeline.settings.kafka import KafkaSettings

log = logging.getLogger(__name__)

_TOPIC_POLL_SECONDS = 1
_CHECK_SECONDS = 10  # how soon a new partition is noticed

Show = Callable[[dict[str, Any]], None]


async def follow_alarms(kafka: KafkaSettings, show: Show, *, from_beginning: bool) -> None:
    """Call `show` with each committed alarm, until cancelled."""
    await check_connection(kafka)
    topic = kafka.alarms_topic
    if not (partitions := await _count_partitions(kafka)):
        log.warning(
            "The topic %s is missing or hidden from this user; waiting for a worker to create it.", topic
        )
        from_beginning = True  # all that it will hold is new
    while not partitions:
        await asyncio.sleep(_TOPIC_POLL_SECONDS)
        partitions = await _count_partitions(kafka)
    consumer = AIOKafkaConsumer(
        **client_options(kafka),
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        metadata_max_age_ms=_CHECK_SECONDS * 1000,
    )
    watch = asyncio.create_task(report_outages(kafka))
    try:
        await consumer.start()
        await _assign(consumer, topic, partitions)
        if not from_beginning:
            await consumer.seek_to_end()
            log.info("Waiting for new alarms on %s; --from-beginning shows earlier ones too.", topic)
        await _follow(consumer, topic, show)
    except TopicAuthorizationFailedError:
        raise UserError(
            f"This user may not read the topic {topic}; grant the ACLs in docs/security.md."
        ) from None
    finally:
        watch.cancel()
        await consumer.stop()


async def _count_partitions(kafka: KafkaSettings) -> int:
    try:
        async with admin_client(kafka) as admin:
            return await count_partitions(admin, kafka.alarms_topic)
    except KafkaError:
        await check_connection(kafka)
        return 0


async def _follow(consumer: AIOKafkaConsumer, topic: str, show: Show) -> None:
    while True:
        fetched = await consumer.getmany(timeout_ms=1000)
        for record in heapq.merge(*fetched.values(), key=lambda record: record.timestamp):
            if alarm := _alarm_in(record):
                show(alarm)
        if (partitions := len(consumer.partitions_for_topic(topic) or ())) > len(consumer.assignment()):
            await _assign(consumer, topic, partitions)


async def _assign(consumer: AIOKafkaConsumer, topic: str, partitions: int) -> None:
    """Take up all the partitions, keeping our place in those that we had."""
    places = {partition: await consumer.position(partition) for partition in consumer.assignment()}
    consumer.assign([TopicPartition(topic, number) for number in range(partitions)])
    for partition, offset in places.items():
        consumer.seek(partition, offset)


def _alarm_in(record: ConsumerRecord) -> dict[str, Any] | None:
    try:
        alarm = orjson.loads(record.value or b"")
        describe_alarm(alarm)
    except (ValueError, TypeError, LookupError, ArithmeticError):
        log.warning(
            "Skipped a record that is not an alarm: partition %d, offset %d.", record.partition, record.offset
        )
        return None
    return alarm
