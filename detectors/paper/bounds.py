"""The guarantees of section 3, for independent readings. They are far too cautious to use as settings.

`logit_bound` is the paper's B, a bound on |theta . psi|: with psi normalised it is the ball's radius.
`dimension` is the length of psi, and each bound fails with probability `delta` at most.
"""

import math

from detectors.paper.design import checked_count, checked_positive


def null_bound(tau: int, *, dimension: int, logit_bound: float, delta: float) -> float:
    """Theorem 3.1: the most evidence that candidate `tau` has at any one time, if nothing changes."""
    checked_count("tau", tau, 1)
    checked_count("dimension", dimension, 1)
    odds = math.exp(checked_positive("logit_bound", logit_bound))
    surprise = math.log(4 / _checked_probability(delta))
    return (3 * odds * dimension + (19 * logit_bound / 4 + 31 * odds / 6) * surprise) / tau


def safe_threshold(
    horizon: int, *, dimension: int, logit_bound: float, delta: float, margin: int = 1
) -> float:
    """Remark 3.2: a threshold that `horizon` quiet readings do not cross.

    It is `margin` times lower if no candidate is earlier than `margin`.

    >>> round(safe_threshold(150, dimension=2, logit_bound=10, delta=0.1))
    1613395
    """
    pairs = checked_count("horizon", horizon, 2) * (horizon - 1) / 2
    each = _checked_probability(delta) / pairs
    earliest = max(checked_count("margin", margin, 0), 1)
    return null_bound(earliest, dimension=dimension, logit_bound=logit_bound, delta=each)


def delay_bound(
    threshold: float,
    *,
    divergence: float,
    regret: float,
    logit_bound: float,
    delta: float,
    approximation_error: float = 0.0,
) -> float:
    """Theorem 3.3's tau_min: a change after at least this many readings is found within as many more.

    `divergence` is Jensen-Shannon's between the two regimes, `regret` the paper's tau* MAR (see
    `regret_bound`), and `approximation_error` its rho. A window of twice the result loses nothing. It is
    infinite where the features are too poor for the theorem to promise anything.
    """
    if not min(divergence, regret, approximation_error) >= 0:
        raise ValueError("divergence, regret and approximation_error must not be negative")
    slack = (3 * checked_positive("logit_bound", logit_bound) + 8) * math.log(1 / _checked_probability(delta))
    needed = checked_positive("threshold", threshold) + regret + slack
    rate = divergence - approximation_error**2 / 2
    return 2 * math.ceil(needed / rate) if rate > 0 else math.inf


def regret_bound(optimizer: str, rounds: int, *, dimension: int, logit_bound: float) -> float:
    """Remark 3.4: the regret of "ons" or "ftal", with the parameters that theory asks for.

    With `rounds` at the change time, it also bounds the `regret` of `delay_bound`.
    """
    checked_positive("logit_bound", logit_bound)
    scale = checked_count("dimension", dimension, 1) * (2 * math.exp(logit_bound) + 4 * logit_bound)
    growth = math.log(checked_count("rounds", rounds, 1))
    if optimizer == "ons":
        return 5 * scale * growth
    if optimizer == "ftal":
        return 64 * scale * (1 + growth)
    raise ValueError(f"optimizer must be ons or ftal, not {optimizer!r}")


def _checked_probability(delta: float) -> float:
    if not 0 < delta < 1:
        raise ValueError(f"delta must be between 0 and 1, not {delta!r}")
    return delta
