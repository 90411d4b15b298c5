"""Looks for torn transactions while brokers crash and leaders move: python -m tests.faults.tearing

A tear needs a fault within a few milliseconds of a step of a commit. So here many producers, guarded as a
worker's are, do nothing but commit. Each transaction writes its name once to every partition of a topic.
"""

import asyncio
import logging
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from random import Random

import click
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from pipeline.worker.hooks.answers import Answers
from pipeline.worker.hooks.producer import abandon_producer, skip_echoes
from tests.support.kafka import cluster, create_topic, move_leaders, read_topic
from tests.support.waiting import TIMEOUT, wait_for

_TOPIC, _SPARE, _PARTITIONS, _PRODUCERS = "output", "spare", range(6), 24


class Owners:
    def __init__(self, address):
        self._address, self._numbers, self._is_over = address, count(), False
        self.confirmed = set()

    async def commit_during(self, faults):
        asyncio.get_running_loop().set_exception_handler(skip_echoes)
        async with asyncio.TaskGroup() as tasks:
            for number in range(_PRODUCERS):
                tasks.create_task(self._own(f"owner-{number}"))
            await asyncio.to_thread(faults)
            self._is_over = True

    async def _own(self, name):
        """It ends on a confirmed commit, so that it leaves nothing open."""
        while True:
            producer = AIOKafkaProducer(
                bootstrap_servers=self._address, transactional_id=name, retry_backoff_ms=25
            )
            try:
                with suppress(KafkaError, TimeoutError):
                    return await self._keep_committing(producer, name)
            finally:
                await abandon_producer(producer)
            await asyncio.sleep(0.25)

    async def _keep_committing(self, producer, name):
        async with asyncio.timeout(TIMEOUT) as deadline:
            spares = [TopicPartition(_SPARE, number) for number in _PARTITIONS]
            Answers(producer, spares, lambda _: deadline.reschedule(0), lambda _: None).watch()
            await producer.start()
            while True:
                value = f"{name}:{next(self._numbers)}".encode()
                await producer.begin_transaction()
                await asyncio.gather(*[await producer.send(_TOPIC, value, partition=n) for n in _PARTITIONS])
                await producer.commit_transaction()
                self.confirmed.add(value)
                if self._is_over:
                    return
                deadline.reschedule(asyncio.get_running_loop().time() + TIMEOUT)


def crash_and_move(nodes, kills, random):
    """Its sleeps pick the faults' moments."""
    for number in range(1, kills + 1):
        time.sleep(random.uniform(2, 4))
        node = random.choice(nodes)
        node.kill()
        node.start()
        for _ in range(random.randrange(4)):
            time.sleep(random.random())
            move_leaders(nodes[0].address, random)
        print(f"{number}/{kills}", flush=True)


@click.command()
@click.option("--kills", default=60, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--keep", type=Path, help="A new folder in which to leave Kafka's logs and data.")
def main(kills, seed, keep):
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        folder = keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        nodes = stack.enter_context(cluster(folder, properties={"auto.leader.rebalance.enable": "false"}))
        address = ",".join(node.address for node in nodes)
        for topic in _TOPIC, _SPARE:
            create_topic(address, topic, len(_PARTITIONS), len(nodes), {"min.insync.replicas": 2})
        owners = Owners(address)
        asyncio.run(owners.commit_during(lambda: crash_and_move(nodes, kills, Random(seed))))

        def whole_and_torn():
            places = defaultdict(list)
            for message in read_topic(address, _TOPIC):
                places[message.value()].append(message.partition())
            whole = {name for name, own in places.items() if sorted(own) == list(_PARTITIONS)}
            return whole, (places.keys() | owners.confirmed) - whole

        with suppress(AssertionError):  # the last markers may be on their way
            wait_for(lambda: not whole_and_torn()[1], timeout=20)
        whole, torn = whole_and_torn()
    assert not torn, f"Torn or lost: {sorted(torn)}"
    print(f"Seed {seed}: {len(whole):,} transactions through {kills} broker kills, and none torn.")


if __name__ == "__main__":
    main()
