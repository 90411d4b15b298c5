"""The least that exactly once takes: fetch, parse, and commit any output together with the offsets."""

import gc
import time

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition

from benchmarks.stream.peers.job import Job

_QUIET_COMMIT_SECONDS = 1


async def relay(job: Job, consumer: AIOKafkaConsumer, producer: AIOKafkaProducer) -> None:
    deciding, committed_at = job.read_deciding(), time.monotonic()
    offsets: dict[TopicPartition, int] = {}
    while True:
        answered = []
        for place, records in (await consumer.getmany(timeout_ms=200)).items():
            offsets[place] = records[-1].offset + 1
            for record in records:
                orjson.loads(record.value)
                if (record.partition, record.offset) in deciding:
                    answered.append(record)
        if answered or (offsets and time.monotonic() - committed_at > _QUIET_COMMIT_SECONDS):
            async with producer.transaction():
                for record in answered:
                    await producer.send(job.alarms, _alarm(record), record.key)
                await producer.send_offsets_to_transaction(offsets, job.app_id)
            offsets, committed_at = {}, time.monotonic()


def _alarm(record: ConsumerRecord) -> bytes:
    return orjson.dumps({"source": {"partition": record.partition, "offset": record.offset}})


async def main(job: Job) -> None:
    consumer = AIOKafkaConsumer(
        job.readings,
        bootstrap_servers=job.brokers,
        group_id=job.app_id,
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        isolation_level="read_committed",
    )
    # The pause between retries, and the collector's settings, are the worker's.
    producer = AIOKafkaProducer(
        bootstrap_servers=job.brokers, transactional_id=job.app_id, retry_backoff_ms=25
    )
    async with consumer, producer:
        gc.freeze()
        gc.set_threshold(100_000)
        await relay(job, consumer, producer)


if __name__ == "__main__":
    uvloop.run(main(Job.from_command_line()))
