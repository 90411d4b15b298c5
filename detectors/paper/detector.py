"""FALCON as published, for one stream."""

from typing import Self

import numpy as np

from detectors.paper import snapshots
from detectors.paper.design import Design, checked_count
from detectors.paper.exact import exact_statistic
from detectors.paper.growing import FIRST_ROOM, FeatureFunction, GrowingBank
from detectors.single import SingleDetector


class PaperDetector(SingleDetector):
    """Algorithm 2.2 of Puchkin, Goldman, Yakovlev, Dzis and Vinogradova, "Noise-contrastive Online Change
    Point Detection". It restarts after each alarm.

    Args:
        channels: The number of values in a reading.
        threshold: The paper's z; `calibrate_threshold` finds one. At infinity there are no alarms.
        features: "linear" (powers), "hermite" or "fourier" terms of each channel, standardised by the
            warm-up. Or a function from a raw reading to psi, intercept included. It is called once on a
            reading of ones to learn psi's length, and never on one with a missing value, which is skipped.
            A psi longer than 1 is scaled down to 1.
        degree: The number of terms a channel. Fourier terms go sine, cosine, then the next harmonic.
        optimizer: "ftal" (follow the approximate leader) or "ons" (online Newton step).
        beta: The optimiser's beta. Smaller is bolder.
        epsilon: ONS starts from epsilon times the identity.
        window: Keep only this many of the latest candidates. With None, as published, a reading costs the
            square of the time since the last alarm, so thousands of quiet readings are slow.
        reference: Compare with only this many readings before a candidate. With a window too, time and
            memory a reading are constant.
        radius: That of the ball which holds theta.
        warm_up: Readings after each start that set the scale and are gathered with theta at zero.
        margin: A candidate counts once it has this many readings on either side.

    The defaults are those of the paper's first example:

    >>> import numpy as np
    >>> readings = np.random.default_rng(1).normal(0, 0.1, 150)
    >>> readings[75:] += 0.2
    >>> [alarm.index for alarm in PaperDetector(channels=1, threshold=1.729).update_many(readings)]
    [79]
    """

    _bank: GrowingBank

    def __init__(
        self,
        channels: int,
        threshold: float,
        *,
        features: str | FeatureFunction = Design.features,
        degree: int = Design.degree,
        optimizer: str = Design.optimizer,
        beta: float = Design.beta,
        epsilon: float = Design.epsilon,
        window: int | None = None,
        reference: int | None = None,
        radius: float = Design.radius,
        warm_up: int = Design.warm_up,
        margin: int = Design.margin,
    ) -> None:
        function = None
        if callable(features):
            function, features = features, "custom"
            with np.errstate(all="ignore"):
                degree = np.size(function(np.ones(checked_count("channels", channels, 1))))
        elif features == "custom":
            raise ValueError("for custom features, pass the function itself")
        design = Design(
            channels=channels,
            features=features,
            degree=degree,
            optimizer=optimizer,
            beta=beta,
            epsilon=epsilon,
            window=window,
            reference=reference,
            radius=radius,
            warm_up=warm_up,
            margin=margin,
        )
        bank = GrowingBank(design, threshold, FIRST_ROOM, function)
        super().__init__(bank, bank.add())

    @property
    def statistic(self) -> float:
        """The paper's statistic after the latest reading, in double precision."""
        return float(self._bank.state(self._row).statistic[0])

    def exact_statistic(self) -> float:
        """The S_t of section 2.1, which `statistic` approximates: each candidate's theta is chosen with
        hindsight. It is over the same features and candidates, and costs far more than an update.
        """
        return exact_statistic(self._bank.state(self._row), self._bank.plan)

    @classmethod
    def from_bytes(cls, snapshot: bytes, features: FeatureFunction | None = None) -> Self:
        """Resume a detector. A snapshot holds no code, so a feature function must be given again."""
        saved = snapshots.read(snapshot)
        if (saved.design.features == "custom") != callable(features):
            raise ValueError("pass `features` if, and only if, the saved detector had a feature function")
        bank = GrowingBank(saved.design, saved.threshold, saved.room, features)
        detector = cls.__new__(cls)
        SingleDetector.__init__(detector, bank, bank.load(snapshot))
        return detector
