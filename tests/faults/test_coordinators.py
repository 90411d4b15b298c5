"""Coordinators that act on a record of a transaction which Kafka then loses. Each test has its control."""

import asyncio
import json
import os
import signal
import time
from contextlib import contextmanager, nullcontext

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition

from pipeline.worker.hooks.answers import Answers
from pipeline.worker.hooks.producer import abandon_producer
from tests.support.kafka import cluster, create_topic, elect, partitions_of, read_topic
from tests.support.waiting import TIMEOUT, wait_for

pytestmark = pytest.mark.long

TRANSACTIONS = "__transaction_state"


@pytest.fixture
def nodes(tmp_path):
    """By id. They are slow to miss one that is frozen or killed."""
    properties = {"broker.session.timeout.ms": "20000", "transaction.state.log.num.partitions": "1"}
    with cluster(tmp_path / "cluster", properties=properties) as nodes:
        yield dict(enumerate(nodes, 1))


def leader_of(node, topic):
    return partitions_of(node.address, topic)[0].leader


def lead(node, topic, heir):
    """`node` is asked."""
    if leader_of(node, topic) != heir:
        elect(node.address, {(topic, 0): [heir, *({1, 2, 3} - {heir})]})
        wait_for(lambda: leader_of(node, topic) == heir, "the new leader")


@contextmanager
def growing(node, *topics):
    """Waits, at its end, until one of the topics has grown on that broker's disk."""

    def size():
        return sum(
            log.stat().st_size for name in topics for log in node.data_dir.glob(f"kafka/{name}-0/*.log")
        )

    before = size()
    yield
    wait_for(lambda: size() > before, f"{topics} to grow")


@contextmanager
def frozen(*nodes):
    for node in nodes:
        os.kill(node.pid, signal.SIGSTOP)
    time.sleep(1.5)  # the length of the fault: it outlasts the fetches that they have sent
    yield
    for node in nodes:
        os.kill(node.pid, signal.SIGCONT)


@pytest.mark.parametrize(
    ("sabotage", "outcome"),
    [("", nullcontext()), (",abort-unanswered", pytest.raises(AssertionError, match="lost or repeated"))],
    ids=["as it is", "if it were aborted"],
)
def test_one_that_crashes_on_a_commit_and_comes_back_cannot_tear_it(nodes, make_rig, sabotage, outcome):
    """Restarted before it is missed, it commits the alarms. The changelog is left to its successor."""
    rig = make_rig(",".join(node.address for node in nodes.values()), partitions=1, replicas=3)
    rig.flow(rate=500)
    worker = rig.frozen_worker("confirmed", "--session-timeout", 120, also=sabotage)
    first = leader_of(nodes[1], TRANSACTIONS)
    second, third = sorted(nodes.keys() - {first})
    lead(nodes[1], rig.changelog, first)
    lead(nodes[1], rig.kafka.alarms_topic, second)
    with frozen(nodes[second], nodes[third]):
        with growing(nodes[first], TRANSACTIONS):
            worker.send_signal(signal.SIGCONT)
        nodes[first].kill()
    with growing(nodes[second], rig.kafka.alarms_topic):
        nodes[first].start(wait=False)
    nodes[first].kill()  # or it might yet reach the changelog's next leader in time
    worker.wait_for_text("left a step of a commit unanswered")
    worker.ready().busy()
    with outcome:
        rig.verify()


@pytest.mark.parametrize("is_watched", [True, False], ids=["as it is", "if it were believed"])
def test_one_that_moves_twice_leaves_no_record_outside_a_transaction(nodes, is_watched):
    """The second has copied the transaction's beginning from the first, and the third has not."""
    [quorum] = nodes[1].data_dir.glob("kafka/__cluster_metadata-0/quorum-state")
    first = json.loads(quorum.read_text())["leaderId"]  # the controller must not be frozen
    second, third = sorted(nodes.keys() - {first})
    address = nodes[first].address
    for topic in "output", "spare":
        create_topic(address, topic, replicas=3)

    async def take_over():
        producer = AIOKafkaProducer(bootstrap_servers=address, transactional_id="owner")
        await producer.start()
        await producer.partitions_for("output")
        producer.client.get_random_node = lambda: first  # a frozen one would keep it waiting
        return producer

    def move_twice(write):
        with frozen(nodes[third]):
            with growing(nodes[second], TRANSACTIONS):
                write()
            with growing(nodes[second], TRANSACTIONS, "output"):
                elect(address, {(TRANSACTIONS, 0): [second, first, third]})
            with growing(nodes[second], "__cluster_metadata"):
                elect(address, {(TRANSACTIONS, 0): [third, first, second]})

    async def begin_and_fail():
        for topic in TRANSACTIONS, "output":
            await asyncio.to_thread(lead, nodes[first], topic, first)
        producer, loop = await take_over(), asyncio.get_running_loop()
        if is_watched:
            Answers(producer, [TopicPartition("spare", 0)], lambda _: None, lambda _: None).watch()
        await producer.begin_transaction()
        await asyncio.to_thread(
            move_twice, lambda: asyncio.run_coroutine_threadsafe(producer.send("output", b"lost"), loop)
        )
        await abandon_producer(producer)

    async def run():
        async with asyncio.timeout(2 * TIMEOUT):
            await (await take_over()).stop()  # Kafka now makes its topic
            await begin_and_fail()
            heir = await take_over()
            async with heir.transaction():
                await heir.send_and_wait("output", b"after")
            await heir.stop()

    asyncio.run(run())

    def committed():
        values = [message.value() for message in read_topic(address, "output")]
        return b"after" in values and values

    assert (b"lost" in wait_for(committed, "the last transaction")) != is_watched
