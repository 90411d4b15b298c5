"""The self-calibrating detector, for one stream."""

from collections.abc import Sequence
from typing import Self

from detectors.single import SingleDetector
from detectors.streaming.bank import StreamingBank, saved_settings


class Detector(SingleDetector):
    """Finds lasting changes in the level, spread or correlation of a stream, with nothing to tune.

    It is FALCON on the standardised errors of a forecast, in constant time and memory for each reading.
    After an alarm it learns the new regime by itself.

    Args:
        channels: The number of values in a reading.
        false_alarm_every: The least mean number of readings between false alarms.
        threshold: The level of the statistic that raises an alarm; it overrides `false_alarm_every`.
        min_change: The smallest shift of mean or standard deviation that is worth an alarm, in the
            channel's own units: one number, or one for each channel.

    >>> import numpy as np
    >>> readings = np.random.default_rng(0).normal(size=(2000, 3))
    >>> readings[1200:, 1] += 5
    >>> detector = Detector(channels=3)
    >>> [alarm] = detector.update_many(readings)
    >>> alarm.change_index, alarm.channels[0].channel, round(alarm.channels[0].after.mean)
    (1200, 1, 5)
    >>> Detector.from_bytes(detector.to_bytes()).statistic == detector.statistic
    True
    """

    def __init__(
        self,
        channels: int,
        false_alarm_every: float = 1_000_000,
        *,
        threshold: float | None = None,
        min_change: float | Sequence[float] = 0.0,
    ) -> None:
        bank = StreamingBank(
            channels, false_alarm_every=false_alarm_every, threshold=threshold, min_change=min_change
        )
        super().__init__(bank, bank.add())

    @classmethod
    def from_bytes(cls, snapshot: bytes) -> Self:
        """Resume a detector, with the settings that it was saved with, or raise a `SnapshotError`."""
        saved = saved_settings(snapshot)
        bank = StreamingBank(
            saved.channels,
            false_alarm_every=saved.false_alarm_every,
            threshold=saved.threshold,
            min_change=saved.min_change,
        )
        row = bank.load(snapshot)
        detector = cls.__new__(cls)
        SingleDetector.__init__(detector, bank, row, bank.statistic(row))
        return detector

    def __reduce__(self) -> tuple[object, ...]:
        # A copy of the state's block would lose its alignment, and a snapshot outlasts this release.
        return self.from_bytes, (self.to_bytes(),)
