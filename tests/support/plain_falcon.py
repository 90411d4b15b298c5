"""The streaming detector's statistic up to its first alarm, in plain float64 NumPy.

It shares some constants with the kernel, but no code. It works in the channel's own units, keeps candidates
in a list, solves for each Newton step, and uses the exact softplus.
"""

from itertools import combinations

import numpy as np

from detectors.streaming.watches.link import DESIGN as LINK
from detectors.streaming.watches.rhythm import HEIGHT, SMOOTHNESS, TEXTURE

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
    def __init__(self, count, memory, caution):
        self.count, self.memory, self.caution = count, memory, caution
        self.mean, self.variance, self.smoothed = 0.0, 1.0, 0.0
        self.restlessness, self.restlessness_count = 2.25, 40
        self.candidates = []
        self.statistic = 0.0
        self.draft = self.reference = None

    def propose(self, allowance=0.0):
        restlessness = max(self.restlessness, 1)
        widening = 1 + allowance + self.caution * (restlessness - 1)
        self.draft = self.mean, np.sqrt(max(self.variance, 0.8)), restlessness, widening

    def step(self, feature):
        mean, std, restlessness, widening = self.reference
        self.count += 1
        rate, deviation = 1 / min(self.count + 16, self.memory), feature - self.mean
        self.mean += rate * deviation
        self.variance += rate * (deviation**2 - self.variance)
        self.smoothed = 0.8 * self.smoothed + 0.2 * (feature - mean) / std
        self.restlessness_count = min(self.restlessness_count + 1, 2048)
        burst = min(9 * self.smoothed**2, 4 * restlessness)
        self.restlessness += (burst - self.restlessness) / self.restlessness_count
        self.score((feature - mean) / std / np.sqrt(widening))

    def score(self, feature):
        if len(self.candidates) == 8:
            old = [each for each in self.candidates if each.age > 128]
            tried = [each for each in self.candidates if each.age >= 2]
            self.candidates.remove(min(old or tried, key=lambda each: each.gain - 1e-5 * each.age))
        self.candidates.append(Candidate())
        for each in self.candidates:
            each.step(feature)
        self.statistic = max(each.gain * (1 - each.age / self.count) for each in self.candidates)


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


class Fixed:
    """FALCON with a discriminator that does not learn."""

    def __init__(self, slope, intercept, weight):
        self.slope, self.intercept, self.weight = slope, intercept, weight
        self.statistic, self.side = 0.0, 1

    def score(self, feature):
        if self.statistic == 0:
            self.side = np.sign(feature)
        odds = min(self.slope * self.side * feature + self.intercept, 2)
        loss = self.intercept / 2 + (self.slope**2 + self.intercept**2) / 8 - odds / 2 + odds**2 / 8
        self.statistic = max(self.statistic - self.weight * loss, 0)


class Referenced(Fixed):
    """The same, with a reference that it learns by itself."""

    def __init__(self, design):
        super().__init__(design.slope, design.intercept, design.weight)
        self.design, self.count = design, 0
        self.variance, self.bursts, self.smoothed = 1.0, design.first_bursts, 0.0
        self.mean, self.reference = None, (0.0, np.inf)

    def step(self, feature, tolerance=1):
        design = self.design
        self.score(np.clip(tolerance * (feature - self.reference[0]) / self.reference[1], -4, 4))
        self.count += 1
        self.mean = feature if self.mean is None else self.mean
        limit = design.lesson_clip * np.sqrt(max(self.variance, 1)) if self.count > 2 else np.inf
        deviation = np.clip(feature - self.mean, -limit, limit)
        rate = 1 / min(self.count + design.prior_count, design.memory)
        self.mean += deviation / min(self.count, design.memory)
        self.variance += rate * (deviation**2 - self.variance)
        self.smoothed = 0.8 * self.smoothed + 0.2 * deviation
        self.bursts += rate * (min(9 * self.smoothed**2, 4 * max(self.bursts, self.variance)) - self.bursts)
        if (
            self.count % design.period == 0
            and self.count >= design.warm_up
            and self.statistic < design.suspicion
        ):
            variance = max(self.variance, design.least_variance) * (1 + design.youth / self.count)
            self.reference = (
                self.mean,
                np.sqrt(variance + design.caution * max(self.bursts - self.variance, 0)),
            )


def agreement(one, other):
    return 1.7 * np.sign(one * other) * min(abs(one), abs(other), 2.5)


class Leap(Fixed):
    def __init__(self, mean, unit):
        super().__init__(1, -2, 1)
        self.count, self.move, self.life = 1, 3 * unit, (mean, unit, 16)
        self.base = self.size = None

    def step(self, past, value):
        move, least = abs(value - past[-1]), 3.2 * max(self.move, self.life[1])
        is_leap = move > least and np.ptp(past[-3:]) < 0.45 * move
        if self.statistic == 0:
            self.base, self.size = past[-1], (value - past[-1] if is_leap and self.count > 48 else None)
        if self.size:
            self.score(np.clip(2.8 * (value - self.base) / self.size, 0, 4))
        self.count += 1
        rate = np.clip(30 / self.count, 0.05, 1)
        self.move = min(move, self.move * (1 + rate)) if move > self.move else self.move * (1 - rate * 0.013)

    def take(self, stretch):
        if self.statistic == 0:
            mean, std, count = self.life
            limit, share = max(4 * std, self.move), len(stretch) / (count + len(stretch))
            apart = np.clip(np.mean(stretch) - mean, -limit, limit)
            variance = (1 - share) * (std**2 + share * apart**2) + share * min(np.std(stretch), limit) ** 2
            self.life = mean + share * apart, np.sqrt(variance), min(count + len(stretch), 4096)


class Wave:
    """It works in units of `scale`, since what it keeps in 16 bits is rounded in those."""

    def __init__(self, centre, scale, power):
        self.centre, self.scale = centre, scale
        self.power = self.variance = self.envelope = max(power, 1)
        self.covariance = self.error = self.expected = self.motion = self.pace = 0.0
        self.rival, self.count, self.waiting = 1.0, 0, 64
        self.weights, self.history = np.zeros((2, 64))
        self.model = self.draft = None  # a carry and a unit, while it is trusted

    def step(self, value, filters_error):
        """Return the forecast error if it is trusted, and the feature of height."""
        expected, whole = self.weights @ self.history, (value - self.centre) / self.scale
        error = self.model and (whole - expected - self.model[0] * self.error) / self.model[1]
        seen = self.clipped(whole)
        if self.waiting:
            self.waiting -= 1
        else:
            self.learn(seen, expected, filters_error / self.scale)
        excess = seen**2 - expected**2 + self.envelope - self.power
        self.envelope += (seen**2 - self.envelope) / 24
        age = self.count + 64 - self.waiting
        self.power += (seen**2 - self.power) / min(age + 4, 1024)
        self.centre += seen * self.scale / min(age + 16, 256)
        self.push(seen)
        return error, excess / (2 * np.sqrt(self.power * self.variance))

    def learn(self, seen, expected, filters_error):
        self.count += 1
        rate, limit = 1 / min(0.3 * self.count + 8, 512), 4 * np.sqrt(self.variance)
        error = np.clip(seen - expected, -limit, limit)
        self.variance += rate * ((error**2 + self.error**2) / 2 - self.variance)
        self.covariance += rate * (error * self.error - self.covariance)
        self.rival += rate * (filters_error**2 - self.rival)
        self.motion += rate * ((expected - self.expected) ** 2 - self.motion)
        self.error, self.expected = error, expected
        way = self.history * np.linspace(0.2, 1, 64)
        size = max(0.4 / (1 + self.count / 100), 0.005, 0.05 * self.pace) / (
            way @ self.history + 4 * self.power
        )
        self.weights = np.rint((self.weights + way * size * error) * 2**15) / 2**15

    def coast(self, count):
        for _ in range(count):
            self.push(self.clipped(self.weights @ self.history))

    def clipped(self, number):
        return np.clip(number, -5 * np.sqrt(self.power), 5 * np.sqrt(self.power))

    def push(self, number):
        fraction, exponent = np.frexp(number)
        self.history = np.append(np.ldexp(np.rint(fraction * 256) / 256, exponent), self.history[:-1])

    def propose(self):
        """Return whether it is hopeless."""
        carry = np.clip(self.covariance / self.variance, -0.99, 0.99)
        unit = np.sqrt(self.variance * (1 - carry**2)) * (1 + 2 / (self.count + 64))
        self.pace = min(np.sqrt(self.motion / (max(self.power - self.variance, 0) + 0.1 * self.power)), 2)
        power = self.power if self.model else min(self.power, self.envelope)
        is_better = unit**2 < (0.8 if self.model else 0.8 - 1.8 / np.sqrt(self.count)) * self.rival
        is_wave = self.count >= 32 and self.pace > 0.08 and self.variance < 0.45 * power
        self.draft = (carry, unit) if is_wave and is_better else None
        return self.count >= 96 and self.variance > 0.95 * self.power and not self.model


class Channel:
    """For values that never repeat, and are never missing for long."""

    def __init__(self):
        self.values, self.turns = [], []
        self.quantum = np.inf
        self.level, self.spread = Watch(16, 1024, 3.0), Watch(16, 192, 0.35)
        self.texture, self.last_error = Referenced(TEXTURE), 0.0
        self.leap = self.wave = None
        self.wakes_at = self.missing = 0
        self.restart_rhythm()

    @property
    def statistic(self):
        watches = self.level, self.spread, self.smoothness, self.height, self.leap
        texture = min(1.43 * self.texture.statistic, self.texture.statistic + np.log(48) / 2)
        return max(texture, *(watch.statistic for watch in watches if watch))

    @property
    def has_wave(self):
        return bool(self.wave and self.wave.model)

    def restart_rhythm(self):
        self.smoothness, self.height, self.bias = Referenced(SMOOTHNESS), Referenced(HEIGHT), 0.0

    def step(self, value):
        if np.isnan(value):
            self.missing += 1
            return None
        if self.values:
            self.quantum = min(self.quantum, abs(value - self.values[-1]))
        if self.leap:
            self.leap.step(self.values, value)
        if self.wave:
            self.wave.coast(self.missing)
        self.values.append(value)
        self.missing, count = 0, len(self.values)
        if count <= 16:
            if count == 16:
                self.begin()
            return None
        if count % 24 == 23:
            self.leap.take(self.values[16:][-24:])
        error, height = self.forecast(value)
        clipped = np.clip(error, -4, 4)
        self.level.step(clipped)
        self.spread.step((min(abs(error), 3) - 0.797) / 0.599)
        _, _, restlessness, widening = self.spread.reference
        tolerance = 1 / restlessness if self.has_wave else widening**-0.5
        self.smoothness.step(agreement(clipped - self.bias, self.last_error - self.bias), tolerance)
        self.bias, self.last_error = self.bias + (self.last_error - self.bias) / 32, clipped
        if self.has_wave:
            self.height.step(height, tolerance)
        self.turns.append(max(abs(np.diff(self.values[-3:], 2)[0]), self.quantum / 16))
        if count % 48 == 16:
            self.take_run()
        suspected = max(self.level.statistic, self.spread.statistic) > 4.25
        if count - self.review_at >= (64 if abs(error) > 50 else 24 if suspected else 0):
            self.enact()
            self.propose()
        return error

    def forecast(self, value):
        best, carry, unit = self.model
        expected = self.filters.level[best] + carry * self.filters.error[best]
        error = (value - expected) / unit
        far = 3.5 + 16 * min(RATES[best] + max(carry, 0), 1) ** 2
        self.filters.learn(
            expected + unit * np.sign(error) * (0.35 if abs(error) > far else min(abs(error), 3.5))
        )
        if len(self.values) < self.wakes_at:
            return error, None
        self.wave = self.wave or Wave(self.filters.level[0], unit, self.filters.variance[0] / unit**2)
        own_error, height = self.wave.step(value, np.clip(error, -4, 4) * unit)
        return (own_error if self.has_wave else error), height

    def take_run(self):
        self.texture.step(np.log(np.sqrt(self.turns[-48:]).sum()) / 0.04)
        swing = self.filters.variance[0]
        is_noise = self.wave is None and swing < 1.1 * self.model[2] ** 2
        if not self.has_wave and (is_noise or self.filters.variance[3] <= 0.9 * swing):
            self.texture.statistic = 0.0

    def begin(self):
        ranked = np.sort(self.values)
        reach = 1.75 * (ranked[-2] - ranked[1])
        self.filters = Filters(ranked[8])
        for value in np.clip(self.values, ranked[8] - reach, ranked[8] + reach):
            self.filters.learn(value)
        self.propose()
        self.enact()
        self.leap = Leap(value, self.model[2])

    def propose(self):
        n = len(self.values)
        best, carry, noise = self.filters.choose(self.quantum / 2)
        self.draft = best, carry, max(noise, self.quantum / 2)
        moving, roaming = RATES[best] * n / (n + 256), max(np.log(self.filters.variance[3] / noise**2), 0)
        if self.wave and self.wave.count and self.wave.propose():
            self.wave, self.wakes_at = None, n + 2048 - 63
        if self.wave and self.wave.draft:
            moving, roaming = 0.08 * self.wave.pace, 0.3 * self.wave.pace
        self.level.propose(20 * moving + 2.5 / (1 + (n / 380) ** 4))
        self.spread.propose(1.5 * roaming + 0.4 * (max(self.level.restlessness, 1) - 1))
        self.review_at = n + np.clip(n // 16, 4, 32)

    def enact(self):
        self.model = self.draft
        if self.wave:
            if bool(self.wave.draft) != self.has_wave:
                self.level, self.spread = Watch(128, 1024, 3.0), Watch(128, 192, 0.35)
                self.level.propose(1)
                self.spread.propose(1)
                self.restart_rhythm()
            self.wave.model = self.wave.draft
        self.level.reference, self.spread.reference = self.level.draft, self.spread.draft


def statistics(readings):
    """The statistic after each reading, with no threshold."""
    channels = [Channel() for _ in readings[0]]
    pairs = [pair for pair in combinations(range(len(channels)), 2) if pair[0] // 8 == pair[1] // 8]
    links = {pair: Referenced(LINK) for pair in pairs}
    found = []
    for reading in readings:
        errors = [channel.step(value) for channel, value in zip(channels, reading, strict=True)]
        present = [(a, b) for a, b in pairs if None not in (errors[a], errors[b])]
        for a, b in present:
            links[a, b].step(agreement(errors[a], errors[b]))
        found.append(max(each.statistic for each in [*channels, *(links[pair] for pair in present)]))
    return np.array(found)
