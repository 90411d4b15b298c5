"""The detectors under test, behind one interface."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from benchmarks.paper import baselines
from benchmarks.paper.baselines import Floats
from detectors import Detector, PaperDetector
from detectors.single import SingleDetector

NEVER = 1e30
ONS, FTAL, KLIEP, M_STATISTIC, CUSUM = "FALCON, ONS", "FALCON, FTAL", "KLIEP", "M-statistic", "CUSUM"


class Method(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> str: ...

    def statistics(self, readings: Floats, threshold: float = NEVER) -> Floats:
        """The statistic after each reading, with a restart each time that it passes the threshold."""


@dataclass(frozen=True)
class Falcon:
    """ONS if `epsilon` is given, or else FTAL.

    With `raw_scale`, features are of the readings as they come, over that number, and not standardised.
    """

    features: str
    degree: int
    beta: float
    epsilon: float | None = None
    raw_scale: float | None = None
    window: int | None = None
    warm_up: int = 30
    margin: int = 10
    reference: int | None = None

    @property
    def name(self) -> str:
        return FTAL if self.epsilon is None else ONS

    @property
    def parameters(self) -> str:
        parts = [f"{self.features.title()} {self.degree}", f"β {self.beta:g}"]
        parts += [f"ε {self.epsilon:g}"] if self.epsilon else []
        parts += ["raw"] if self.raw_scale else []
        parts += [f"warm-up {self.warm_up}, margin {self.margin}"] if self.warm_up != Falcon.warm_up else []
        return ", ".join(parts)

    def statistics(self, readings: Floats, threshold: float = NEVER) -> Floats:
        if self.raw_scale:
            readings = self.raw_features(readings) / self.raw_scale
        detector = PaperDetector(
            readings.shape[1],
            threshold,
            features=(lambda psi: psi) if self.raw_scale else self.features,
            degree=self.degree,
            optimizer="ftal" if self.epsilon is None else "ons",
            beta=self.beta,
            epsilon=self.epsilon or 1.0,
            window=self.window,
            reference=self.reference,
            warm_up=self.warm_up,
            margin=self.margin,
        )
        return trace(detector, readings)

    def raw_features(self, readings: Floats) -> Floats:
        if self.features == "fourier":
            terms = np.stack([np.sin(2 * np.pi * readings), np.cos(2 * np.pi * readings)], axis=2)
        else:
            terms = hermevander(readings, self.degree)[..., 1:]
        return np.column_stack([np.ones(len(readings)), terms.reshape(len(readings), -1)])


@dataclass(frozen=True)
class TwoWindows:
    """KLIEP or the M-statistic."""

    name: str
    bandwidth: float
    window: int = 20

    @property
    def parameters(self) -> str:
        return f"b {self.bandwidth:g}, window {self.window}"

    def statistics(self, readings: Floats, threshold: float = NEVER) -> Floats:
        statistic = baselines.kliep if self.name == KLIEP else baselines.m_statistic
        path = statistic(readings, self.bandwidth, self.window)
        for index in range(len(path)):
            if path[index] > threshold:  # a restart only waits for both windows to fill again
                path[index + 1 : index + 2 * self.window] = 0
        return path


@dataclass(frozen=True)
class Cusum:
    name = CUSUM
    parameters = ""

    def statistics(self, readings: Floats, threshold: float = NEVER) -> Floats:
        path = baselines.cusum(readings)
        if (path[:-1] > threshold).any():
            restart = np.argmax(path > threshold) + 1
            path[restart:] = self.statistics(readings[restart:], threshold)
        return path


@dataclass(frozen=True)
class SelfCalibrating:
    name = "`Detector`"
    parameters = ""

    def statistics(self, readings: Floats, threshold: float = NEVER) -> Floats:
        return trace(Detector(readings.shape[1], threshold=threshold), readings)


def trace(detector: SingleDetector, readings: Floats) -> Floats:
    path = np.empty(len(readings))
    for index, reading in enumerate(readings):
        alarm = detector.update(reading)
        # `Detector.statistic` is rounded to single precision, which must not decide an alarm.
        path[index] = alarm.statistic if alarm else min(detector.statistic, detector.threshold)
    return path
