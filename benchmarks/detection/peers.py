"""Other online detectors, one for each channel, all restarted on any alarm."""

from collections.abc import Callable
from functools import partial

import numpy as np
from changepoint_online import Focus, Gaussian
from numpy.typing import NDArray
from river import drift

SCALING_ROWS = 20

Alarming = Callable[[float], bool]


def _river(kind: type, **settings: float) -> Alarming:
    detector = kind(**settings)

    def update(value: float) -> bool:
        detector.update(value)
        return detector.drift_detected

    return update


def _focus(threshold: float) -> Alarming:
    detector = Focus(Gaussian())

    def update(value: float) -> bool:
        detector.update(value)
        return detector.statistic() > threshold

    return update


def alarms(start: Callable[[], Alarming], rescale: bool, readings: NDArray[np.float64]) -> list[int]:
    """The rows at which a peer raises alarms, on readings scaled by the recording's first rows.

    With `rescale`, it spends the first rows of each regime on learning a new scale.
    """
    found: list[int] = []
    regime = 0
    while (first := regime + SCALING_ROWS * rescale) < len(readings):
        sample = readings[regime:first] if rescale else readings[:SCALING_ROWS]
        std = np.where(np.ptp(sample, axis=0) > 0, sample.std(axis=0), 1)
        alarm = _first_alarm(start, (readings[first:] - sample.mean(axis=0)) / std)
        if alarm is None:
            break
        found.append(first + alarm)
        regime = found[-1] + 1
    return found


def _first_alarm(start: Callable[[], Alarming], scaled: NDArray[np.float64]) -> int | None:
    detectors = [start() for _ in scaled.T]
    for index, reading in enumerate(scaled):
        if any(update(value) for update, value in zip(detectors, reading.tolist(), strict=True)):
            return index
    return None


# The scoreboard shows each peer at the best of these settings, with or without rescaling.
PEERS: dict[str, dict[str, Callable[[], Alarming]]] = {
    "river ADWIN": {
        f"delta {delta:g}, clock 4": partial(_river, drift.ADWIN, delta=delta, clock=4)
        for delta in (2e-3, 1e-5, 1e-8, 1e-12, 1e-20)
    },
    "river PageHinkley": {
        f"threshold {level}": partial(_river, drift.PageHinkley, threshold=level)
        for level in (25, 50, 100, 200, 400)
    },
    "changepoint-online Focus": {
        f"threshold {level}": partial(_focus, level) for level in (50, 150, 500, 1500)
    },
}
