"""Sending records to real workers, and asking them about sensors."""

import json
from urllib.parse import urlencode

from confluent_kafka import Producer
from rocksdict import AccessType, Options, Rdict

from connectors.dead_letters import read_dead_letter
from tests.support.kafka import IN_ORDER, read_topic
from tests.support.waiting import TIMEOUT

# Kafka would delete records with old timestamps, and since version 4 refuses those from the future.
ANY_TIMESTAMP = {"retention.ms": -1, "message.timestamp.after.max.ms": 2**63 - 1}


def send(rig, records, topic=None, partition=lambda number: -1):
    """Publish `Record`s with their timestamps and headers. `partition` may place each by its number."""
    config = {"partitioner": "murmur2_random", "message.max.bytes": 2**23, **IN_ORDER}
    producer, outcomes = Producer({"bootstrap.servers": rig.address, **config}), []
    for number, record in enumerate(records):
        producer.produce(
            topic or rig.kafka.readings_topic,
            record.value,
            record.key,
            partition(number),
            timestamp=record.timestamp,
            headers=list(record.headers),
            on_delivery=lambda error, _: outcomes.append(error),
        )
        if len(producer) > 50_000:
            producer.flush(TIMEOUT)
    assert producer.flush(TIMEOUT) == 0
    assert not any(outcomes), next(filter(None, outcomes))


def dead_letters(rig):
    messages = read_topic(rig.address, rig.kafka.dead_letter_topic)
    return [read_dead_letter(message.key(), message.value(), message.headers()) for message in messages]


def details(worker, sensor):
    """What the worker shows of a sensor, or None if it has no such one."""
    status, text = worker.get(f"/api/sensor?{urlencode({'id': sensor})}")
    assert status in (200, 404), text
    return json.loads(text) if status == 200 else None


def stored_keys(worker):
    """The keys in the RocksDB folders of a worker that has stopped."""
    keys = []
    for folder in worker.folder.rglob("*.db"):
        with Rdict(str(folder), Options(raw_mode=True), access_type=AccessType.read_only()) as database:
            keys += database.keys()
    return keys
