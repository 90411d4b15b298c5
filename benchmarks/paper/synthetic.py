"""Section 4.1: a Gaussian sequence whose mean or spread changes halfway."""

import numpy as np

from benchmarks.paper.baselines import Floats
from benchmarks.paper.experiment import Result, Series
from benchmarks.paper.methods import Falcon, Method

LENGTH, CHANGE, SPREAD = 150, 75, 0.1
QUIET_RUNS = 9  # the paper's J
TRAINING_RUNS = 50
_DRAWS = 1000


class Synthetic:
    """An `Experiment` whose training and test parts are independent draws."""

    families: tuple[str, ...] = ()
    factors: tuple[float, ...] = (1,)

    def __init__(self, name: str, *, mean: float, spread: float, runs: int) -> None:
        self.name = name
        self._training = _draw(np.random.default_rng(1), mean, spread, min(runs, TRAINING_RUNS))
        self._test = _draw(np.random.default_rng(2), mean, spread, runs)
        self.shown = Series(self._test[1][0], [CHANGE])

    def variants(self, method: Falcon) -> list[Falcon]:
        return [method]

    def train(self, method: Method, factor: float) -> Result:
        quiet, changed = self._training
        return evaluate(method, factor * peaks_of(method, quiet), changed, CHANGE)

    def test(self, method: Method, factor: float) -> Result:
        quiet, changed = self._test
        return evaluate(method, factor * peaks_of(method, quiet), changed, CHANGE)

    def test_at(self, method: Method, threshold: float) -> Result:
        return evaluate(method, np.array([threshold]), self._test[1], CHANGE)


def _draw(random: np.random.Generator, mean: float, spread: float, runs: int) -> tuple[Floats, Floats]:
    quiet, changed = random.normal(0, SPREAD, (2, runs, LENGTH, 1))
    changed[:, CHANGE:] = mean + changed[:, CHANGE:] * spread / SPREAD
    return quiet, changed


def peaks_of(method: Method, quiet: Floats) -> Floats:
    return np.array([method.statistics(run).max() for run in quiet])


def evaluate(method: Method, peaks: Floats, changed: Floats, change: int) -> Result:
    """A threshold from nine quiet runs' peaks is a matter of luck, so the result is a mean over many."""
    levels, length = np.sort(peaks), changed.shape[1]
    # No threshold is above the highest peak, so a restart there only saves time.
    records = [np.maximum.accumulate(method.statistics(run, levels[-1])) for run in changed]
    # The index of each run's first alarm at each level, or the run's length.
    stops = np.array([np.searchsorted(record, levels, side="right") for record in records])

    def delays_of(stops: Floats) -> Floats:
        """Of the runs with no false alarm. A miss counts as all that was left of the run."""
        return np.minimum(stops[stops >= change] + 1, length) - change

    random = np.random.default_rng(0)
    drawn = random.choice(len(levels), (_DRAWS, QUIET_RUNS)).max(axis=1)
    delays = delays_of(stops[:, drawn])
    low, high = np.quantile([delays_of(_resample(random, stops)).mean() for _ in range(400)], [0.025, 0.975])
    return Result(
        threshold=float(np.median(levels[drawn])),
        false_alarms=float(np.mean(stops[:, drawn] < change)),
        missed=float(np.mean(stops[:, drawn] == length)),
        delay=float(delays.mean()),
        spread=float(delays.std()),
        cost=float(delays.mean()),  # the procedure gives every method the same false-alarm rate
        interval=(float(low), float(high)),
    )


def _resample(random: np.random.Generator, stops: Floats) -> Floats:
    """One round of the bootstrap, over both the quiet runs and those with a change."""
    pool = random.integers(stops.shape[1], size=stops.shape[1])
    return random.choice(stops, len(stops))[:, random.choice(pool, (200, QUIET_RUNS)).max(axis=1)]
