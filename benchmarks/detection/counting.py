"""Counts the alarms that a detector raises on a stream with no change."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.detection.noises import Noise, Shape
from detectors import Detector

VALUES_A_BLOCK = 50_000


class Count(NamedTuple):
    alarms: int
    readings: int

    @property
    def mean_gap(self) -> float:
        return self.readings / self.alarms if self.alarms else math.inf


def count_alarms(
    detector: Detector, noise: Noise, seed: list[int], readings: float, enough: float = math.inf
) -> Count:
    """Run until so many readings have passed, or there have been `enough` alarms."""
    rows = math.ceil(min(VALUES_A_BLOCK / detector.channels, readings))
    count = Count(0, 0)
    for block in noise(np.random.default_rng(seed), (rows, detector.channels)):
        count = Count(count.alarms + len(detector.update_many(block)), count.readings + rows)
        if count.readings >= readings or count.alarms >= enough:
            break
    return count


def count_fleet_alarms(every: float, noise: Noise, seed: list[int], sensors: int, shape: Shape) -> int:
    """The alarms of new sensors, each with a stream of its own of this shape."""
    rng = np.random.default_rng(seed)
    return sum(len(Detector(shape[1], every).update_many(next(noise(rng, shape)))) for _ in range(sensors))
