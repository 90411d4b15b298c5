"""Quix Streams, exactly once, with one of river's ADWINs a channel in each sensor's state."""

import pickle
from typing import Any

from quixstreams import State
from quixstreams.state.rocksdb import RocksDBOptions
from river.drift import ADWIN

from benchmarks.stream.peers.job import Job
from benchmarks.stream.peers.quix_count import application


def has_drifted(reading: dict[str, Any], state: State) -> bool:
    values = reading["values"].values()
    detectors = state.get("detectors") or [ADWIN() for _ in values]
    for detector, value in zip(detectors, values, strict=True):
        detector.update(value)
    state.set("detectors", detectors)
    return any(detector.drift_detected for detector in detectors)


def main(job: Job) -> None:
    # Pickle is how river's models are saved.
    app = application(job, rocksdb_options=RocksDBOptions(dumps=pickle.dumps, loads=pickle.loads))
    app.dataframe(app.topic(job.readings)).filter(has_drifted, stateful=True).to_topic(app.topic(job.alarms))
    app.run()


if __name__ == "__main__":
    main(Job.from_command_line())
