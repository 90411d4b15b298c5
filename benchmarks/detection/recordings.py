"""Labelled recordings, and how alarms on them are scored."""

import json
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors import Detector

SETS = ("wisdm_phone", "wisdm_watch", "skab", "occupancy")
QUIET = "skab_anomaly_free"
CLOSEST_LABELS = 10

Method = Callable[[NDArray[np.float64]], list[int]]


class Recording(NamedTuple):
    name: str
    readings: NDArray[np.float64]
    labels: list[int]
    tolerance: int


def read_set(folder: Path) -> list[Recording]:
    described = json.loads((folder / "labels.json").read_text())
    return [
        Recording(name, _read_channels(folder / f"{name}.csv"), _spaced(labels), described["tolerance"])
        for name, labels in described["changes"].items()
    ]


def read_quiet(data: Path) -> Recording:
    return next(recording for recording in read_set(data / "quiet") if recording.name == QUIET)


def falcon(readings: NDArray[np.float64]) -> list[int]:
    return [alarm.index for alarm in Detector(readings.shape[1]).update_many(readings)]


def hits(alarms: list[int], recording: Recording) -> list[int]:
    """Each label takes the first unused alarm within the tolerance after it."""
    used: list[int] = []
    for label in recording.labels:
        used += [
            alarm for alarm in alarms if label <= alarm <= label + recording.tolerance and alarm not in used
        ][:1]
    return used


def f1(method: Method, recordings: list[Recording]) -> float:
    """Pooled over the recordings."""
    found = total = 0
    for recording in recordings:
        alarms = method(recording.readings)
        found += len(hits(alarms, recording))
        total += len(alarms) + len(recording.labels)
    return 2 * found / total


def _read_channels(path: Path) -> NDArray[np.float64]:
    header, *lines = path.read_text().splitlines()
    columns = [number for number, name in enumerate(header.split(",")) if name != "timestamp"]
    return np.loadtxt(lines, delimiter=",", usecols=columns, ndmin=2)


def _spaced(labels: list[int]) -> list[int]:
    return labels[:1] + [label for before, label in pairwise(labels) if label - before > CLOSEST_LABELS]
