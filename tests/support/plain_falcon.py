"""The streaming detector's statistic up to its first alarm, in plain float64 NumPy.

It shares no code with the kernel. It works in the channel's own units, keeps candidates in a list, solves
for each Newton step, and uses the exact softplus.
"""

from itertools import combinations

import numpy as np

RATES = 1 / np.array([1024, 256, 128, 64, 32, 16, 8, 4, 2, 128, 48, 20, 10, 5, 2.5, 1.25])
HAS_TREND = np.arange(16) >= 9


class Candidate:
    def __init__(self):
        self.theta = np.zeros(2)
        self.matrix = np.diag([2.0, 0.4])
        self.gain = 0.0
        self.age = 0

    def step(self, feature):
        psi = np.array([feature, 1.0])
        odds = self.theta @ psi
        # The reference has mean (0, 1) and the identity for its second moment.
        loss = self.theta[1] / 2 + self.theta @ self.theta / 8 + np.logaddexp(0, -odds) - np.log(2)
        gradient = np.array([0, 0.5]) + self.theta / 4 - psi / (1 + np.exp(odds))
        self.gain -= loss
        self.age += 1
        self.matrix += np.outer(gradient, gradient)
        self.theta -= np.linalg.solve(self.matrix, gradient) / 0.75


class Watch:
    def __init__(self, count, memory, caution, weight=1.0):
        self.count, self.memory, self.caution, self.weight = count, memory, caution, weight
        self.mean, self.variance, self.smoothed = 0.0, 1.0, 0.0
        self.restlessness, self.restlessness_count = 2.25, 40
        self.candidates = []
        self.statistic = 0.0
        self.draft = self.reference = None

    def propose(self, allowance=0.0):
        restlessness = max(self.restlessness, 1)
        widening = 1 + allowance + self.caution * (restlessness - 1)
        self.draft = self.mean, np.sqrt(max(self.variance, 0.8)), restlessness, widening

    def step(self, feature, scored=True):
        mean, std, restlessness, widening = self.reference
        self.count += 1
        rate, deviation = 1 / min(self.count + 16, self.memory), feature - self.mean
        self.mean += rate * deviation
        self.variance += rate * (deviation**2 - self.variance)
        self.smoothed = 0.8 * self.smoothed + 0.2 * (feature - mean) / std
        self.restlessness_count = min(self.restlessness_count + 1, 2048)
        burst = min(9 * self.smoothed**2, 4 * restlessness)
        self.restlessness += (burst - self.restlessness) / self.restlessness_count
        if scored:
            self.score((feature - mean) / std / np.sqrt(widening))

    def score(self, feature):
        if len(self.candidates) == 8:
            old = [each for each in self.candidates if each.age > 128]
            tried = [each for each in self.candidates if each.age >= 2]
            self.candidates.remove(
                min(old or tried, key=lambda each: self.weight * each.gain - 1e-5 * each.age)
            )
        self.candidates.append(Candidate())
        for each in self.candidates:
            each.step(feature)
        self.statistic = self.weight * max(
            each.gain * (1 - each.age / self.count) for each in self.candidates
        )


class Filters:
    def __init__(self, start):
        self.level = np.full(16, start)
        self.trend, self.error, self.variance, self.covariance = np.zeros((4, 16))
        self.count = 0

    def learn(self, value):
        self.count = n = self.count + 1
        error = value - self.level
        if n > 2:
            rate = 1 / min(n - 2, 2048)
            self.variance += rate * ((error**2 + self.error**2) / 2 - self.variance)
            self.covariance += rate * (error * self.error - self.covariance)
            self.error = error
        self.trend += HAS_TREND * np.maximum(RATES**2 / 2, 6 / (n * (n + 1)) if n > 1 else 0) * error
        least_squares = np.where(HAS_TREND, (4 * n - 2) / (n * (n + 1)), 1 / n)
        self.level = self.level + np.maximum(RATES, least_squares) * error + self.trend

    def choose(self, least_unit):
        n = min(self.count, 2048)
        carry = np.minimum(self.covariance / np.maximum(self.variance, least_unit**2 / 4), 0.99)
        left_over = self.variance * (1 + carry**2) - 2 * carry * self.covariance
        bonus = 15 * n * RATES / (n * RATES + 16) / (1 + (self.count / 120) ** 4)
        best = np.argmin(left_over * (1 + ((10 - bonus) * (np.arange(16) > 0) + 2 * HAS_TREND) / n))
        return best, carry[best], np.sqrt(left_over[best]) * (1 + 2 / n)


class Channel:
    """For values that never repeat."""

    def __init__(self):
        self.values = []
        self.quantum = np.inf
        self.level, self.spread = Watch(16, 1024, 3.0), Watch(16, 192, 0.35)

    def step(self, value):
        if self.values:
            self.quantum = min(self.quantum, abs(value - self.values[-1]))
        self.values.append(value)
        if len(self.values) <= 16:
            if len(self.values) == 16:
                self.begin()
            return None
        best, carry, unit = self.model
        expected = self.filters.level[best] + carry * self.filters.error[best]
        error = (value - expected) / unit
        far = 3.5 + 16 * min(RATES[best] + max(carry, 0), 1) ** 2
        self.filters.learn(
            expected + unit * np.sign(error) * (0.35 if abs(error) > far else min(abs(error), 3.5))
        )
        self.level.step(np.clip(error, -4, 4))
        self.spread.step((min(abs(error), 3) - 0.797) / 0.599)
        late = len(self.values) - self.review_at
        suspected = max(self.level.statistic, self.spread.statistic) > 4.25
        if late >= (64 if abs(error) > 50 else 24 if suspected else 0):
            self.enact()
            self.propose()
        return error

    def begin(self):
        ranked = np.sort(self.values)
        reach = 1.75 * (ranked[-2] - ranked[1])
        self.filters = Filters(ranked[8])
        for value in np.clip(self.values, ranked[8] - reach, ranked[8] + reach):
            self.filters.learn(value)
        self.propose()
        self.enact()

    def propose(self):
        n = len(self.values)
        best, carry, noise = self.filters.choose(self.quantum / 2)
        self.draft = best, carry, max(noise, self.quantum / 2)
        self.level.propose(20 * RATES[best] * n / (n + 256) + 2.5 / (1 + (n / 380) ** 4))
        roaming = max(np.log(self.filters.variance[3] / noise**2), 0)
        self.spread.propose(1.5 * roaming + 0.4 * (max(self.level.restlessness, 1) - 1))
        self.review_at = n + np.clip(n // 16, 4, 32)

    def enact(self):
        self.model = self.draft
        self.level.reference, self.spread.reference = self.level.draft, self.spread.draft


class Link(Watch):
    def __init__(self):
        super().__init__(0, 1024, 2.0, weight=0.75)
        self.propose()
        self.reference = self.draft

    def take(self, one, other):
        self.step(1.7 * np.sign(one * other) * min(abs(one), abs(other), 2.5), scored=self.count >= 32)
        if self.count % (8 if self.count <= 64 else 32) == 0 and self.statistic <= 4.25:
            self.reference = self.draft
            self.propose()
        return self.statistic


def statistics(readings):
    """The statistic after each reading, with no threshold."""
    channels = [Channel() for _ in readings[0]]
    links = {pair: Link() for pair in combinations(range(len(channels)), 2) if pair[0] // 8 == pair[1] // 8}
    found = []
    for reading in readings:
        errors = [each.step(x) if np.isfinite(x) else None for each, x in zip(channels, reading, strict=True)]
        own = [watch.statistic for each in channels for watch in (each.level, each.spread)]
        present = [(link, errors[a], errors[b]) for (a, b), link in links.items()]
        shared = [link.take(one, other) for link, one, other in present if None not in (one, other)]
        found.append(max(own + shared))
    return np.array(found)
