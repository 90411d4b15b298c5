"""Counts the alarms that a detector raises on a stream with no change."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.detection.noises import Noise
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
