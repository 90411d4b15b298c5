"""A plain model of the detectors between the paper's and `Detector`, so that each step can be measured."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from benchmarks.paper.baselines import Floats
from benchmarks.paper.methods import NEVER

WARM_UP = 30


@dataclass(frozen=True)
class Halfway:
    """ONS with no projection, and with the reference's loss bounded by its first two moments.

    It never restarts, so only its first alarm means anything.
    """

    beta: float
    epsilon: float
    clipped: bool = False  # level and spread features in place of normalised Hermite terms
    separate: bool = False  # a discriminator for each feature
    slots: int = 64
    drops_weakest: bool = False  # in place of the oldest

    name = "halfway"
    parameters = ""

    def statistics(self, readings: Floats, threshold: float = NEVER) -> Floats:
        z = (readings - readings[:WARM_UP].mean(axis=0)) / readings[:WARM_UP].std(axis=0)
        psi = _clipped_features(z) if self.clipped else _hermite_features(z)
        groups = [psi[:, [0, column]] for column in range(1, psi.shape[1])] if self.separate else [psi]
        settings = self.beta, self.epsilon, self.slots, self.drops_weakest
        return np.max([_statistics(np.ascontiguousarray(group), *settings) for group in groups], axis=0)


def _hermite_features(z: Floats) -> Floats:
    terms = np.stack([z, (z**2 - 1) / math.sqrt(2)], axis=2)
    reach = 1 + (terms[:WARM_UP] ** 2).sum(axis=2).max(axis=0).sum()
    psi = np.column_stack([np.ones(len(z)), terms.reshape(len(z), -1)])
    return psi / np.maximum(np.linalg.norm(psi, axis=1, keepdims=True), math.sqrt(reach))


def _clipped_features(z: Floats) -> Floats:
    level = np.clip(z, -3, 3)
    return np.column_stack([np.ones(len(z)), level, 1.6 * (np.abs(level) - 0.8)])


@njit(cache=True)
def _statistics(psi: Floats, beta: float, epsilon: float, slots: int, drops_weakest: bool) -> Floats:
    length, dimension = psi.shape
    means, thetas = np.zeros((2, slots, dimension))
    squares, inverses = np.zeros((2, slots, dimension, dimension))
    births, gains = np.zeros((2, slots))
    total, total_squares = np.zeros(dimension), np.zeros((dimension, dimension))
    statistics, scratch = np.zeros(length), np.zeros((2, dimension))
    for tau in range(length):
        if tau >= WARM_UP:
            slot = _weakest(births, gains, tau) if drops_weakest else tau % slots
            births[slot], gains[slot], thetas[slot] = tau, 0.0, 0.0
            means[slot], squares[slot] = total / tau, total_squares / tau
            inverses[slot] = np.eye(dimension) / epsilon
        for slot in np.flatnonzero(births):
            reference = means[slot], squares[slot]
            gains[slot] -= _learn(psi[tau], reference, thetas[slot], inverses[slot], beta, scratch)
            statistics[tau] = max(statistics[tau], gains[slot] * births[slot] / (tau + 1))
        total += psi[tau]
        total_squares += np.outer(psi[tau], psi[tau])
    return statistics


@njit(cache=True)
def _weakest(births: Floats, gains: Floats, now: int) -> int:
    """An empty slot, or else the weakest candidate of those that have had a chance to gain."""
    return int(np.argmin(np.where(births == 0, -np.inf, np.where(now - births < 2, np.inf, gains))))


@njit(cache=True)
def _learn(
    psi: Floats,
    reference: tuple[Floats, Floats],
    theta: Floats,
    inverse: Floats,
    beta: float,
    scratch: Floats,
) -> float:
    """Return the reading's loss, then take a Newton step."""
    (mean, square), gradient, direction = reference, scratch[0], scratch[1]
    size, logit = len(psi), _dot(theta, psi)
    loss = np.logaddexp(0, logit) - math.log(2)
    for i in range(size):
        curved = _dot(square[i], theta)
        loss += theta[i] * (curved / 8 - mean[i] / 2)
        gradient[i] = curved / 4 - mean[i] / 2 + psi[i] / (1 + math.exp(-logit))
    for i in range(size):
        direction[i] = _dot(inverse[i], gradient)
    scale = 1 / (1 + _dot(gradient, direction))
    for i in range(size):
        theta[i] -= scale * direction[i] / beta
        for j in range(size):
            inverse[i, j] -= scale * direction[i] * direction[j]
    return loss


@njit(cache=True, inline="always")
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
