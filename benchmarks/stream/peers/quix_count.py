"""Quix Streams, exactly once, only counting each sensor's readings."""

from typing import Any

from quixstreams import Application, State

from benchmarks.stream.peers.job import Job


def application(job: Job, **options: Any) -> Application:
    return Application(
        job.brokers,
        consumer_group=job.app_id,
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        state_dir=f"{job.folder}/state",
        # By default librdkafka stops fetching for a second whenever its queue is full.
        consumer_extra_config={"fetch.queue.backoff.ms": 10},
        loglevel="WARNING",
        **options,
    )


def count(reading: dict[str, Any], state: State) -> None:
    state.set("count", state.get("count", 0) + 1)


def main(job: Job) -> None:
    app = application(job)
    app.dataframe(app.topic(job.readings)).update(count, stateful=True)
    app.run()


if __name__ == "__main__":
    main(Job.from_command_line())
