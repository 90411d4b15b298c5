"""A made-up fleet of accelerometers and rooms, in which things go wrong and are put right again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.readings import Readings


@dataclass(frozen=True, slots=True)
class Change:
    """What was done to a sensor, from its reading `index` (counted from 0) on."""

    sensor: str
    index: int
    channels: tuple[str, ...]
    description: str


@dataclass(frozen=True, slots=True)
class _Fault:
    begins: str
    ends: str
    shift: tuple[float, float, float] = (0, 0, 0)
    gain: tuple[float, float, float] = (1, 1, 1)  # of the noise


@dataclass(frozen=True, slots=True)
class _Kind:
    prefix: str
    channels: tuple[str, str, str]
    level: tuple[float, float, float]
    variety: tuple[float, float, float]  # how much the level differs from one sensor to the next
    noise: tuple[float, float, float]
    decimals: tuple[int, int, int]
    faults: tuple[_Fault, _Fault, _Fault]


_KINDS = (
    _Kind(
        "pump",
        ("x", "y", "z"),
        level=(0.0, 0.0, 9.81),
        variety=(0.2, 0.2, 0.03),
        noise=(0.08, 0.08, 0.05),
        decimals=(3, 3, 3),
        faults=(
            _Fault("its mount slips and it tilts", "its mount is tightened", shift=(0.9, 0, -0.04)),
            _Fault("a bearing wears and it shakes", "its bearing is replaced", gain=(5, 5, 1)),
            _Fault("it is knocked sideways", "it is set straight", shift=(0, -0.7, 0)),
        ),
    ),
    _Kind(
        "room",
        ("temperature", "humidity", "co2"),
        level=(21.0, 42.0, 520.0),
        variety=(1.0, 4.0, 30.0),
        noise=(0.08, 0.4, 9.0),
        decimals=(2, 1, 0),
        faults=(
            _Fault("a meeting starts", "the meeting ends", shift=(0.5, 0, 280)),
            _Fault("a window is left open", "the window is shut", shift=(-1.8, 5, 0)),
            _Fault("the humidifier sticks on", "the humidifier is mended", shift=(0, 8, 0)),
        ),
    ),
)
_FAULTS = len(_KINDS[0].faults)
_FIRST_CHANGE = (220, 320)  # late enough for a detector to have learnt the sensor, early enough for a demo

# Indexed by kind, then by state: 0 is healthy, and 1 onwards are the kind's faults.
_SHIFT = np.array([[(0, 0, 0), *(fault.shift for fault in kind.faults)] for kind in _KINDS])
_NOISE = np.array(
    [np.multiply(kind.noise, [(1, 1, 1), *(fault.gain for fault in kind.faults)]) for kind in _KINDS]
)
_RESOLUTION = 10.0 ** np.array([kind.decimals for kind in _KINDS])


class SimulatedFleet:
    """Sensors that report in turn. The same seed gives the same values, however they are taken.

    Each sensor first changes after 220 to 320 readings, and then about every `change_every` (never, if None).

    >>> readings, changes = SimulatedFleet(sensors=2).take(4, time=0)
    >>> readings.sensors
    ['pump-1', 'room-1', 'pump-1', 'room-1']
    """

    def __init__(self, sensors: int, *, seed: int = 0, change_every: int | None = 1000) -> None:
        self._random = np.random.default_rng(seed)
        self._taken = 0
        self._kind = np.arange(sensors) % len(_KINDS)
        self.sensors = [
            f"{_KINDS[number % len(_KINDS)].prefix}-{number // len(_KINDS) + 1}" for number in range(sensors)
        ]
        level = np.array([kind.level for kind in _KINDS])[self._kind]
        variety = np.array([kind.variety for kind in _KINDS])[self._kind]
        self._level = self._random.normal(level, variety)
        self._first_fault = self._random.integers(_FAULTS, size=sensors)
        self._first_change = self._random.integers(*_FIRST_CHANGE, size=sensors)
        self._period = np.ceil(self._random.uniform(0.6, 1.4, sensors) * (change_every or 1)).astype(np.int64)
        if change_every is None:
            self._first_change[:] = np.iinfo(np.int64).max

    def take(self, count: int, time: int, interval: float = 0) -> tuple[Readings, list[Change]]:
        """The next `count` readings, and the changes that begin among them.

        The first is stamped `time` and each next one `interval` later, both in microseconds.
        """
        places = np.arange(count)
        index, sensor = np.divmod(self._taken + places, len(self.sensors))
        self._taken += count
        since_first = index - self._first_change[sensor]
        episode, age = np.divmod(since_first, self._period[sensor])
        fault = (self._first_fault[sensor] + episode // 2) % _FAULTS
        faulty = (since_first >= 0) & (episode % 2 == 0)
        readings = Readings(
            [self.sensors[number] for number in sensor.tolist()],
            [kind.channels for kind in _KINDS],
            self._kind[sensor],
            self._measure(sensor, np.where(faulty, fault + 1, 0)),
            time + (places * interval).astype(np.int64),
            places,
        )
        changes = [
            self._change(sensor[place], int(index[place]), fault[place], begins=faulty[place])
            for place in np.flatnonzero((since_first >= 0) & (age == 0))
        ]
        return readings, changes

    def _measure(self, sensor: NDArray[np.int64], state: NDArray[np.int64]) -> NDArray[np.float64]:
        kind = self._kind[sensor]
        noise = self._random.standard_normal((len(sensor), 3)) * _NOISE[kind, state]
        values = self._level[sensor] + _SHIFT[kind, state] + noise
        return np.round(values * _RESOLUTION[kind]) / _RESOLUTION[kind]

    def _change(self, sensor: int, index: int, number: int, *, begins: bool) -> Change:
        kind = _KINDS[self._kind[sensor]]
        fault = kind.faults[number]
        effects = zip(kind.channels, fault.shift, fault.gain, strict=True)
        moved = tuple(channel for channel, shift, gain in effects if shift or gain != 1)
        return Change(self.sensors[sensor], index, moved, fault.begins if begins else fault.ends)
