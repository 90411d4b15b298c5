"""The paper's three competitors. Each maps readings of shape (n, channels) to a statistic after each."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_KLIEP_ITERATIONS = 100
_TINY = 1e-12


def cusum(readings: Floats) -> Floats:
    """The largest scaled difference of means over all splits, for one channel."""
    sums = np.cumsum(readings[:, 0])
    statistics = np.zeros(len(sums))
    for t in range(2, len(sums) + 1):
        before = np.arange(1, t)
        excess = sums[: t - 1] - before / t * sums[t - 1]
        statistics[t - 1] = np.max(np.abs(excess) * np.sqrt(t / (before * (t - before))))
    return statistics


def kliep(readings: Floats, bandwidth: float, window: int) -> Floats:
    """The log likelihood ratio of the latest window to the one before, fitted as a sum of kernels.

    The ratio must average 1 on the earlier window. So the fit is one of mixture weights, which EM solves.
    """
    kernels = _kernels(readings, bandwidth, window)
    masses = np.maximum(kernels[:, :window, window:].mean(axis=1, keepdims=True), _TINY)
    components = kernels[:, window:, window:] / masses
    weights = np.full((len(kernels), window, 1), 1 / window)
    for _ in range(_KLIEP_ITERATIONS):
        weights *= components.mT @ (1 / (components @ weights)) / window
    return _padded(np.log(components @ weights).sum(axis=(1, 2)), len(readings))


def m_statistic(readings: Floats, bandwidth: float, window: int) -> Floats:
    """The unbiased squared MMD of the latest window and the one before, over its spread under no change."""
    kernels = _kernels(readings, bandwidth, window)
    earlier, across = kernels[:, :window, :window], kernels[:, :window, window:]
    off_diagonal = ~np.eye(window, dtype=bool)
    discrepancy = (earlier + kernels[:, window:, window:] - across - across.mT)[:, off_diagonal].mean(axis=1)
    # Under no change, a term's variance is four times that of the doubly centred kernel.
    means = earlier.mean(axis=1, keepdims=True)
    centred = earlier - means - means.mT + means.mean(axis=2, keepdims=True)
    variance = 8 * (centred[:, off_diagonal] ** 2).mean(axis=1) / (window * (window - 1))
    return _padded(discrepancy / np.sqrt(np.maximum(variance, 1e-5)), len(readings))


def _kernels(readings: Floats, bandwidth: float, window: int) -> Floats:
    """The Gaussian kernel matrix of each stretch of two windows."""
    if len(readings) < 2 * window:
        return np.empty((0, 2 * window, 2 * window))
    stretches = sliding_window_view(readings / bandwidth, 2 * window, axis=0)
    return np.exp(-0.5 * ((stretches[..., :, None] - stretches[..., None, :]) ** 2).sum(axis=1))


def _padded(statistics: Floats, length: int) -> Floats:
    return np.concatenate([np.zeros(length - len(statistics)), statistics])
