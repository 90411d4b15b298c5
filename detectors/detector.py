"""The self-calibrating detector, for one stream."""

from collections.abc import Sequence
from typing import Self

from detectors.single import SingleDetector
from detectors.snapshot import unseal
from detectors.streaming.bank import HEADER, KIND, VERSION, StreamingBank


class Detector(SingleDetector):
    """Windowed FALCON."""

    def __init__(
        self,
        channels: int,
        *,
        false_alarm_every: float = 1_000_000,
        threshold: float | None = None,
        min_change: float | Sequence[float] = 0.0,
    ) -> None:
        bank = StreamingBank(
            channels, false_alarm_every=false_alarm_every, threshold=threshold, min_change=min_change
        )
        super().__init__(bank, bank.add())

    @classmethod
    def from_bytes(cls, snapshot: bytes) -> Self:
        channels, every, threshold = HEADER.unpack_from(unseal(KIND, VERSION, snapshot)[1])
        bank = StreamingBank(channels, false_alarm_every=every, threshold=threshold)
        detector = cls.__new__(cls)
        SingleDetector.__init__(detector, bank, bank.load(snapshot))
        return detector
