"""Detection delays, beside the likelihood-ratio limit: python -m benchmarks.detection.delays"""

import argparse
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm

from benchmarks.detection.changes import CHANGES, NEAR, PATIENCE, QUIET, changed_stream, measure
from benchmarks.detection.markdown import print_header, print_row

FALSE_ALARM_EVERY = 1e6

Ratio = Callable[[NDArray, NDArray], NDArray]


def _normal(mean: float, std: float) -> Ratio:
    return lambda own, other: norm.logpdf(own, mean, std) - norm.logpdf(own)


# Log likelihood ratios for a detector that is told the channel and the laws before and after.
# A frozen channel has no density: to such a detector one repeated value is proof.
RATIOS: dict[str, Ratio] = {
    "mean by 5 sigma": _normal(5, 1),
    "mean by 2 sigma": _normal(2, 1),
    "mean by 1 sigma": _normal(1, 1),
    "spread times 3": _normal(0, 3),
    "spread divided by 3": _normal(0, 1 / 3),
    "correlation 0 to 0.9": lambda own, other: (
        norm.logpdf(own, 0.9 * other, np.sqrt(0.19)) - norm.logpdf(own)
    ),
}


def cusum(ratios: NDArray) -> NDArray:
    sums = np.cumsum(ratios)
    return sums - np.minimum(np.minimum.accumulate(sums), 0)


def cusum_threshold(ratio: Ratio, name: str, seeds: range) -> float:
    """The level at which CUSUM raises a false alarm every FALSE_ALARM_EVERY readings.

    CUSUM starts afresh whenever its sum returns to 0. The small chance that such a cycle ends in an alarm
    is found by importance sampling: cycles are drawn from changed readings, and weighted by exp(-sum).
    """
    quiet = cusum(ratio(*np.random.default_rng(seeds.start).normal(size=(2, 1_000_000))))
    cycle_length = 1 / np.mean(quiet == 0)
    sums = np.cumsum([ratios_of(ratio, name, seed)[QUIET:] for seed in seeds], axis=1)
    sums[np.minimum.accumulate(sums, axis=1) <= 0] = -np.inf

    def mean_time(level: float) -> float:
        passed = sums > level
        at_alarm = sums[np.arange(len(sums)), passed.argmax(axis=1)][passed.any(axis=1)]
        return cycle_length * len(sums) / np.exp(-at_alarm).sum()

    return next(level for level in np.arange(5, 20, 0.02) if mean_time(level) >= FALSE_ALARM_EVERY)


def ratios_of(ratio: Ratio, name: str, seed: int) -> NDArray:
    readings, channel = changed_stream(CHANGES[name], seed)
    return ratio(readings[:, channel], readings[:, channel - 1])


def limit(name: str, seeds: range) -> float:
    """CUSUM's median delay on the same streams."""
    if name not in RATIOS:
        return 1
    level = cusum_threshold(RATIOS[name], name, seeds)
    passed = np.array([cusum(ratios_of(RATIOS[name], name, seed))[QUIET:] > level for seed in seeds])
    return float(np.median(np.where(passed.any(axis=1), passed.argmax(axis=1) + 1, np.inf)))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=500_000)
    options = parser.parse_args(arguments)
    seeds = range(options.seed, options.seed + options.trials)
    print_header(
        "Change",
        "Median delay",
        "Target",
        "Limit",
        f"Missed in {PATIENCE}",
        f"Dated within {NEAR}",
        "Channel first",
    )
    for name, change in CHANGES.items():
        delay, *shares = measure(change, seeds)
        print_row(
            [name, f"{delay:g}", change.target, f"{limit(name, seeds):g}", *(f"{s:.1%}" for s in shares)]
        )


if __name__ == "__main__":
    main()
