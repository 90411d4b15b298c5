"""The threshold procedure of section 4.1."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.paper.detector import PaperDetector

# A statistic this small is rounding error: no candidate ever had any evidence.
NO_EVIDENCE = 1e-9


def calibrate_threshold(quiet_runs: Iterable[ArrayLike], **settings: Any) -> float:
    """The largest statistic of `PaperDetector(**settings)` over J runs with no change in them.

    Each run has shape (T, channels), or (T,). A new run like them crosses the result 1 time in J + 1.

    >>> runs = np.random.default_rng(1).normal(0, 0.1, (9, 150))
    >>> round(calibrate_threshold(runs, optimizer="ftal", beta=5), 1)
    2.4
    """
    highest = 0.0
    for run in map(np.asarray, quiet_runs):
        if run.ndim not in (1, 2):
            raise ValueError(f"each run must have shape (T, channels) or (T,), not {run.shape}")
        shape: dict[str, Any] = {"channels": run.shape[1] if run.ndim == 2 else 1}
        detector = PaperDetector(threshold=math.inf, **(shape | settings))
        for reading in run:
            detector.update(reading)
            highest = max(highest, detector.statistic)
    if highest < NO_EVIDENCE:
        raise ValueError(
            "the statistic never rose above zero: the runs are constant, or end within the warm-up"
        )
    return highest
