"""The paper's formulas, transcribed with no thought for speed and sharing no code with the product."""

import math

import numpy as np
from numpy.polynomial.hermite_e import HermiteE


def feature_vectors(readings, family, degree, warm_up):
    z = (readings - readings[:warm_up].mean(axis=0)) / readings[:warm_up].std(axis=0) if warm_up else readings
    blocks = [np.column_stack([term(family, k, column) for k in range(1, degree + 1)]) for column in z.T]
    reach = 1 + sum((block[:warm_up] ** 2).sum(axis=1).max(initial=0) for block in blocks)
    psi = np.column_stack([np.ones(len(z)), *blocks])
    return psi / np.maximum(np.linalg.norm(psi, axis=1), math.sqrt(reach))[:, None]


def term(family, k, z):
    if family == "linear":
        return z**k
    if family == "hermite":
        return HermiteE.basis(k)(z) / math.sqrt(math.factorial(k))
    angle = np.clip(z / 2, -math.pi, math.pi)
    return np.sin((k + 1) // 2 * angle) if k % 2 else np.cos(k // 2 * angle)


def phi(theta, before, newest):
    return np.log(1 + np.exp(-before @ theta)).mean() + np.log(1 + np.exp(newest @ theta)) - 2 * np.log(2)


def phi_gradient(theta, before, newest):
    return newest / (1 + np.exp(-newest @ theta)) - (before.T / (1 + np.exp(before @ theta))).mean(axis=1)


def project(point, matrix, radius):
    """The nearest point of the ball in the norm of `matrix`, by bisection on the Lagrange multiplier."""
    if np.linalg.norm(point) <= radius:
        return point
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(values, 0)
    pulled = values * (vectors.T @ point)
    low, high = 0.0, np.linalg.norm(pulled) / radius
    while high - low > 1e-15 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if math.hypot(*(pulled / (values + middle))) > radius else (low, middle)
    return vectors @ (pulled / (values + high))


class Learner:
    """ONS or FTAL, from figures 2 and 3 of Hazan, Agarwal and Kale (2007)."""

    def __init__(self, dimension, optimizer, beta, epsilon, radius):
        self.optimizer, self.beta, self.radius = optimizer, beta, radius
        self.theta, self.b = np.zeros(dimension), np.zeros(dimension)
        self.A = np.eye(dimension) * (epsilon if optimizer == "ons" else 0.0)
        self.losses = []
        self.projections = 0

    def learn(self, gradient, may_move):
        self.A += np.outer(gradient, gradient)
        self.b += np.outer(gradient, gradient) @ self.theta - gradient / self.beta
        if not may_move:
            return
        if self.optimizer == "ons":
            point = self.theta - np.linalg.inv(self.A) @ gradient / self.beta
        else:
            point = np.linalg.pinv(self.A, rcond=1e-13, hermitian=True) @ self.b
        self.projections += np.linalg.norm(point) > self.radius
        self.theta = project(point, self.A, self.radius)


def falcon(psi, optimizer, beta, epsilon=0.1, radius=10.0, warm_up=0, margin=0, window=None, reference=None):
    """Algorithm 2.2 with no threshold: the statistic at each t, and each tau's learner as it ends."""
    learners, statistics = {}, []
    for t in range(1, len(psi) + 1):
        evidence = {}
        for tau in range(max(1, t - (window or t)), t):
            if tau not in learners:
                learners[tau] = Learner(psi.shape[1], optimizer, beta, epsilon, radius)
            learner, before = learners[tau], psi[:tau][-(reference or tau) :]
            learner.losses.append(phi(learner.theta, before, psi[t - 1]))
            evidence[tau] = -len(before) / (len(before) + t - tau) * sum(learner.losses)
            learner.learn(phi_gradient(learner.theta, before, psi[t - 1]), may_move=t >= warm_up)
        statistics.append(
            max((evidence[tau] for tau in evidence if margin <= tau <= t - margin), default=0.0)
        )
    return np.array(statistics), learners


def contrast(thetas, psi, tau):
    """The paper's T for each row of `thetas`, as section 2.1 writes it."""
    t, logits = len(psi), thetas @ psi.T
    normaliser = np.log((1 + np.exp(logits)) / 2)
    return (t - tau) / t * (logits - normaliser)[:, :tau].sum(axis=1) - tau / t * normaliser[:, tau:].sum(
        axis=1
    )


def statistics_of(detector, readings):
    path = []
    for reading in readings:
        detector.update(reading)
        path.append(detector.statistic)
    return np.array(path)
