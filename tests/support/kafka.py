"""Kafka as seen through librdkafka, a client that shares no code with the product's."""

import asyncio
import uuid
from contextlib import closing, contextmanager

from aiokafka.conn import create_conn
from aiokafka.protocol.admin import AlterPartitionReassignmentsRequest
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Array, Boolean, Float64, Int16, Int32, Schema, String
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from pipeline.local.broker.ports import LOOPBACK
from pipeline.local.broker.server import Broker, new_cluster_id
from pipeline.settings.kafka import KafkaSettings
from tests.support.waiting import TIMEOUT, wait_for

# A partition that is still being made can refuse a producer's first batch and take its second.
IN_ORDER = {"enable.idempotence": True, "max.in.flight": 1}


def unique_settings(address, **settings):
    """KafkaSettings whose app and topics no other test uses."""
    name = f"test-{uuid.uuid4().hex[:8]}"
    return KafkaSettings(
        brokers=address,
        app_id=name,
        readings_topic=f"{name}-readings",
        alarms_topic=f"{name}-alarms",
        incidents_topic=f"{name}-incidents",
        dead_letter_topic=f"{name}-dead-letters",
        **settings,
    )


def admin(address):
    return AdminClient({"bootstrap.servers": address, "log_level": 0})


def partitions_of(address, topic):
    """The topic's partitions by number; empty if there is no such topic."""
    client = admin(address)
    return client.list_topics(topic, timeout=TIMEOUT).topics[topic].partitions


def create_topic(address, topic, partitions=1, replicas=1, config=None):
    client = admin(address)
    client.create_topics([NewTopic(topic, partitions, replicas, config=config or {})])[topic].result(TIMEOUT)
    wait_for(lambda: partitions_of(address, topic), f"the topic {topic}")


class _QuotaResponse(Response):
    API_KEY, API_VERSION = 49, 0
    SCHEMA = Schema(("throttle_time_ms", Int32), ("entries", Int32), ("error_code", Int16))


class _QuotaStruct(RequestStruct):
    API_KEY, API_VERSION, RESPONSE_TYPE = 49, 0, _QuotaResponse
    _ENTITY = Array(("type", String("utf-8")), ("name", String("utf-8")))
    _CHANGES = Array(("key", String("utf-8")), ("value", Float64), ("remove", Boolean))
    SCHEMA = Schema(("entries", Array(("entity", _ENTITY), ("ops", _CHANGES))), ("validate_only", Boolean))


class _QuotaRequest(Request[_QuotaStruct]):
    """AlterClientQuotas, which neither client library has."""

    API_KEY = 49

    def __init__(self, client_id, rates):
        self._entry = [("client-id", client_id)], [(name, rate, False) for name, rate in rates.items()]

    def build(self, request_struct_class):
        return request_struct_class([self._entry], False)


async def set_quota(address, client_id, **rates):
    """Such as consumer_byte_rate. A worker's client id is its app id, so other tests are not slowed."""
    await _ask(address, _QuotaRequest(client_id, rates))


def move_leaders(address, random):
    """Give about half of all partitions another leader."""
    client, orders = admin(address), {}
    for name, topic in sorted(client.list_topics(timeout=TIMEOUT).topics.items()):
        for number, own in topic.partitions.items():
            if (heirs := sorted(set(own.isrs) - {own.leader})) and random.random() < 0.5:
                heir = random.choice(heirs)
                orders[name, number] = [heir, *(set(own.replicas) - {heir})]
    elect(address, orders)


class _ElectionResponse(Response):
    API_KEY, API_VERSION = 43, 1
    _OUTCOMES = Array(("partition", Int32), ("error_code", Int16), ("message", String("utf-8")))
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("error_code", Int16),
        ("topics", Array(("topic", String("utf-8")), ("outcomes", _OUTCOMES))),
    )


class _ElectionStruct(RequestStruct):
    API_KEY, API_VERSION, RESPONSE_TYPE = 43, 1, _ElectionResponse
    _TOPICS = Array(("topic", String("utf-8")), ("partitions", Array(Int32)))
    SCHEMA = Schema(("is_unclean", Boolean), ("topics", _TOPICS), ("timeout_ms", Int32))


class _ElectionRequest(Request[_ElectionStruct]):
    """ElectLeaders, which librdkafka might send to a broker that the test has frozen."""

    API_KEY = 43

    def __init__(self, topics):
        self._topics = topics

    def build(self, request_struct_class):
        return request_struct_class(False, self._topics, TIMEOUT * 1000)


def elect(address, orders):
    """`orders` gives the ids of a partition's brokers, by its topic and number. The first is to lead."""
    moved = {}
    for (name, number), replicas in orders.items():
        moved.setdefault(name, []).append((number, replicas, {}))
    topics = [(name, partitions, {}) for name, partitions in moved.items()]
    asyncio.run(_ask(address, AlterPartitionReassignmentsRequest(TIMEOUT * 1000, topics, {})))
    wanted = [(name, [number for number, *_ in own]) for name, own in moved.items()]
    answer = asyncio.run(_ask(address, _ElectionRequest(wanted)))
    assert not wanted or any(code == 0 for _, own in answer.topics for _, code, _ in own), answer


async def _ask(address, request):
    host, port = address.rsplit(":", 1)
    connection = await create_conn(host, int(port))
    try:
        answer = await connection.send(request)
        assert answer.error_code == 0
        return answer
    finally:
        connection.close()


def produce(address, topic, records, partition=-1, **config):
    """Publish (key, value) pairs, placing keys as Java and aiokafka do."""
    producer = Producer({"bootstrap.servers": address, "partitioner": "murmur2_random", **IN_ORDER, **config})
    outcomes = []
    for key, value in records:
        producer.produce(topic, value, key, partition, on_delivery=lambda error, _: outcomes.append(error))
        if len(producer) > 50_000:
            producer.flush(TIMEOUT)
    assert producer.flush(TIMEOUT) == 0
    assert not any(outcomes), next(filter(None, outcomes))


def read_topic(address, topic, isolation="read_committed"):
    """Every message now on the topic, in order within each partition; none if it does not exist."""
    unfinished = set(partitions_of(address, topic))
    config = {
        "bootstrap.servers": address,
        "group.id": "test-reader",
        "enable.auto.commit": False,
        "enable.partition.eof": True,
        "fetch.wait.max.ms": 10,
        "isolation.level": isolation,
        "log_level": 0,
    }
    messages = []
    with closing(Consumer(config)) as consumer:
        consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in unfinished])
        while unfinished:
            message = consumer.poll(TIMEOUT)
            assert message is not None, f"Partitions {unfinished} of {topic} gave nothing."
            if not message.error():
                messages.append(message)
            elif message.error().code() == KafkaError._PARTITION_EOF:
                unfinished.discard(message.partition())
    return messages


def wait_for_messages(address, topic, count, timeout=TIMEOUT):
    """The topic's committed messages, once there are at least `count`."""

    def enough():
        messages = read_topic(address, topic)
        return messages if len(messages) >= count else None

    return wait_for(enough, f"{count} messages on {topic}", timeout)


@contextmanager
def cluster(folder, size=3, properties=None, **options):
    """A list of running brokers that form one cluster and replicate Kafka's own topics."""
    cluster_id = new_cluster_id()
    nodes = [Broker(folder / f"node-{n}", cluster_id=cluster_id, **options) for n in range(1, size + 1)]
    shared = {
        "controller.quorum.voters": ",".join(
            f"{number}@{LOOPBACK}:{node.controller_port}" for number, node in enumerate(nodes, 1)
        ),
        "offsets.topic.replication.factor": str(size),
        "transaction.state.log.replication.factor": str(size),
        "transaction.state.log.min.isr": str(size // 2 + 1),
        **(properties or {}),
    }
    try:
        for number, node in enumerate(nodes, 1):
            node.properties |= {"node.id": str(number), **shared}
            node.start(wait=False)
        for node in nodes:
            node.wait_until_ready()
        for client in (admin(node.address) for node in nodes):
            wait_for(lambda c=client: len(c.list_topics(timeout=TIMEOUT).brokers) == size, "every broker")
        yield nodes
    finally:
        for node in nodes:
            node.kill()
