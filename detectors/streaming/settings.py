"""The settings of a streaming detector, checked, and as they stand at the start of its snapshot."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Self

import numpy as np

from detectors.snapshot import CorruptSnapshot
from detectors.streaming.thresholds import threshold_for

LEAST_FALSE_ALARM_EVERY = 100

_FIXED = struct.Struct("<Idd")


@dataclass(frozen=True, slots=True)
class Settings:
    channels: int
    false_alarm_every: float
    threshold: float
    min_change: tuple[float, ...]

    @classmethod
    def checked(
        cls,
        channels: int,
        false_alarm_every: float,
        threshold: float | None,
        min_change: float | Sequence[float],
    ) -> Self:
        if isinstance(channels, bool) or not isinstance(channels, Integral):
            raise TypeError(f"channels must be a whole number, not {channels!r}")
        if channels < 1:
            raise ValueError(f"channels must be at least 1, not {channels}")
        every = _number("false_alarm_every", false_alarm_every)
        if not LEAST_FALSE_ALARM_EVERY <= every < math.inf:
            raise ValueError(
                f"false_alarm_every must be a finite number of readings, at least {LEAST_FALSE_ALARM_EVERY},"
                f" not {false_alarm_every}"
            )
        level = threshold_for(every, int(channels)) if threshold is None else _number("threshold", threshold)
        if not level > 0:
            raise ValueError(f"threshold must be above 0, not {threshold}")
        return cls(int(channels), every, level, _for_each_channel(min_change, int(channels)))

    def pack(self) -> bytes:
        fixed = _FIXED.pack(self.channels, self.false_alarm_every, self.threshold)
        return fixed + struct.pack(f"<{self.channels}d", *self.min_change)

    @classmethod
    def unpack(cls, body: memoryview) -> Self:
        try:
            channels, every, threshold = _FIXED.unpack_from(body)
            return cls(channels, every, threshold, struct.unpack_from(f"<{channels}d", body, _FIXED.size))
        except struct.error:
            raise CorruptSnapshot("the snapshot is too short for its settings") from None


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def _for_each_channel(min_change: float | Sequence[float], channels: int) -> tuple[float, ...]:
    given = np.asarray(min_change, object)
    if given.ndim and given.shape != (channels,):
        raise ValueError(f"min_change must be one number, or one for each of {channels} channels")
    sizes = tuple(_number("min_change", size) for size in np.broadcast_to(given, channels))
    if not all(size >= 0 for size in sizes):
        raise ValueError(f"min_change must be 0 or more, not {min_change}")
    return sizes
