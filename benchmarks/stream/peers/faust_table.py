"""A stock Faust agent that reads and writes a RocksDB table for each reading, at least once."""

import asyncio

import faust
import uvloop

from benchmarks.stream.peers.job import Job


def main(job: Job) -> None:
    loop = uvloop.new_event_loop()
    asyncio.set_event_loop(loop)
    app = faust.App(
        job.app_id,
        broker=f"kafka://{job.brokers}",
        store="rocksdb://",
        datadir=job.folder,
        topic_partitions=job.partitions,
        topic_disable_leader=True,
        stream_recovery_delay=0,
        web_enabled=False,
        loop=loop,
    )
    counts = app.Table("counts", default=int)

    @app.agent(app.topic(job.readings))
    async def count(readings: faust.StreamT) -> None:
        async for reading in readings:
            counts[reading["sensor"]] += 1

    faust.Worker(app, loglevel="warning", loop=loop).execute_from_commandline()


if __name__ == "__main__":
    main(Job.from_command_line())
