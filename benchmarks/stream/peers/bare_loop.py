"""The ceiling for Python on aiokafka: fetch and parse, with no state and no output."""

import gc

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer

from benchmarks.stream.peers.job import Job


async def main(job: Job) -> None:
    consumer = AIOKafkaConsumer(
        job.readings,
        bootstrap_servers=job.brokers,
        group_id=job.app_id,
        auto_offset_reset="earliest",
        auto_commit_interval_ms=250,  # its commits are what is timed
    )
    async with consumer:
        gc.freeze()  # as the worker does
        gc.set_threshold(100_000)
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    orjson.loads(record.value)


if __name__ == "__main__":
    uvloop.run(main(Job.from_command_line()))
