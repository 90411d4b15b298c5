"""Changes in one of three Gaussian channels, and how soon the detector finds them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors import Detector

CHANNELS, QUIET, PATIENCE = 3, 1000, 500
NEAR = 3  # a change dated to within this many readings is dated well


class Change(NamedTuple):
    """The new values of a channel, from its old ones, the next channel's, and its last before the change."""

    apply: Callable[[NDArray, NDArray, float], NDArray | float]
    target: int  # the most that the median delay should be


CHANGES = {
    "mean by 5 sigma": Change(lambda own, other, last: own + 5, 10),
    "mean by 2 sigma": Change(lambda own, other, last: own + 2, 20),
    "mean by 1 sigma": Change(lambda own, other, last: own + 1, 50),
    "spread times 3": Change(lambda own, other, last: own * 3, 30),
    "spread divided by 3": Change(lambda own, other, last: own / 3, 60),
    "frozen": Change(lambda own, other, last: last, 60),
    "correlation 0 to 0.9": Change(lambda own, other, last: 0.9 * other + np.sqrt(0.19) * own, 120),
}


class Outcome(NamedTuple):
    """A delay counts the changed readings up to and including the one that raised the alarm."""

    median_delay: float
    missed: float
    well_dated: float
    well_placed: float


def changed_stream(change: Change, seed: int) -> tuple[NDArray[np.float64], int]:
    """The readings, and the channel that changes."""
    readings = np.random.default_rng(seed).normal(size=(QUIET + PATIENCE, CHANNELS))
    channel, after = seed % CHANNELS, readings[QUIET:]
    after[:, channel] = change.apply(after[:, channel], after[:, channel - 1], readings[QUIET - 1, channel])
    return readings, channel


def measure(change: Change, seeds: range) -> Outcome:
    delays, dated, placed = [], [], []
    for seed in seeds:
        readings, channel = changed_stream(change, seed)
        alarm = next(
            (alarm for alarm in Detector(CHANNELS).update_many(readings) if alarm.index >= QUIET), None
        )
        delays.append(alarm.index - QUIET + 1 if alarm else np.inf)
        dated.append(alarm is not None and abs(alarm.change_index - QUIET) <= NEAR)
        placed.append(alarm is not None and alarm.channels[0].channel == channel)
    shares = np.array([np.isinf(delays), dated, placed]).mean(axis=1)
    return Outcome(float(np.median(delays)), *shares.tolist())
