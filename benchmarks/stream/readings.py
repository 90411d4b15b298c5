"""The input: accelerometers that report in turn, and now and then tilt or are set straight.

The product's simulator does not serve here. It changes every sensor at about the same age, whereas these
benchmarks need the same share of changes at every fleet size, and a million records a second.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from itertools import chain, count, islice
from typing import Literal

import numpy as np
import orjson

Record = tuple[bytes | None, bytes]  # key and value

_START = 1_767_225_600
_NOISES = 2**16  # each reading is drawn from so many, which are encoded beforehand
_LEVELS = ((0.1, -0.2, 9.81), (0.9, -0.2, 9.81))
_NOISE = 0.08
_LEAD_IN_RECORD = 16  # readings


@dataclass(frozen=True)
class Load:
    """An endless stream of records, the same every time."""

    sensors: int = 1000
    change_every: int = 10_000  # readings of the whole fleet, on average
    per_record: int = 1
    spelling: Literal["native", "telegraf"] = "native"
    keyed: bool = True
    lead_in: bool = False  # first takes the detectors through their warm-up, in records of many readings

    @property
    def lead_in_records(self) -> int:
        # One more record than the warm-up needs, so that changes are under way when the lead-in ends.
        return self.sensors * (-(-warm_up() // _LEAD_IN_RECORD) + 1) if self.lead_in else 0

    @property
    def lead_in_readings(self) -> int:
        return self.lead_in_records * _LEAD_IN_RECORD

    def records(self) -> Iterator[Record]:
        names = [b"pump-%d" % number for number in range(self.sensors)]
        sweeps = self._sweeps(names)
        if self.spelling == "telegraf":
            names = [b"vibration,device=" + name for name in names]
        keys = names if self.keyed else [None] * self.sensors
        lead_in = islice(_gathered(sweeps, _LEAD_IN_RECORD), self.lead_in_records // self.sensors)
        rest = sweeps if self.per_record == 1 else _gathered(sweeps, self.per_record)
        return chain.from_iterable(zip(keys, values, strict=True) for values in chain(lead_in, rest))

    def _sweeps(self, names: list[bytes]) -> Iterator[list[bytes]]:
        """A reading of every sensor, for each second of the sensors' clocks."""
        random, encoded = np.random.default_rng(0), _encoded_values()
        templates = [self._template(name, number % 1000) for number, name in enumerate(names)]
        tilted = np.zeros(self.sensors, bool)
        for second in count():
            if second >= warm_up():
                tilted ^= random.random(self.sensors) < 1 / self.change_every
            values = encoded[random.integers(_NOISES, size=self.sensors) + tilted * _NOISES].tolist()
            time = self._time(_START + second)
            yield [template % (time, value) for template, value in zip(templates, values, strict=True)]

    def _template(self, name: bytes, millisecond: int) -> bytes:
        if self.spelling == "telegraf":
            return b'{"name":"vibration","tags":{"device":"%b"},"timestamp":%%b,"fields":%%b}' % name
        return b'{"sensor":"%b","time":"%%b.%03dZ","values":%%b}' % (name, millisecond)

    def _time(self, second: int) -> bytes:
        if self.spelling == "telegraf":
            return b"%d" % second
        return datetime.fromtimestamp(second, UTC).strftime("%Y-%m-%dT%H:%M:%S").encode()


@cache
def warm_up() -> int:
    """How many readings the default detector takes before it watches."""
    from detectors.streaming.bank import StreamingBank

    bank, noise = StreamingBank(3), np.random.default_rng(0)
    rows, readings = np.array([bank.add()]), 0
    while bank.warmth(rows)[0] < 1:
        bank.update(rows, noise.normal(size=(1, 3)), np.zeros(1, np.int64), np.zeros(1, np.float32))
        readings += 1
    return readings


def _gathered(sweeps: Iterator[list[bytes]], size: int) -> Iterator[list[bytes]]:
    while True:
        yield [b"[%b]" % b",".join(readings) for readings in zip(*islice(sweeps, size), strict=True)]


@cache
def _encoded_values() -> np.ndarray:
    values = np.random.default_rng(1).normal(np.repeat(_LEVELS, _NOISES, axis=0), _NOISE).round(3)
    return np.array([orjson.dumps({"x": x, "y": y, "z": z}) for x, y, z in values.tolist()], object)
