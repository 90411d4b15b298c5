"""Differencing of counters and averaging of fast sensors, ahead of a bank of detectors."""

import numpy as np
from numpy.typing import NDArray

from detectors.compiled import kernel

# Each detector's state has a line of these for every channel, after one line for the block being averaged.
_LAST_COUNT, _LAST_INCREASE, _MEAN, _TERMS = _LINE = range(4)
_FILLED, _FIRST_TAG = 0, 1
_ROUNDING = 2.0**-51  # of a count: how far apart two equal increases can come out


class Preparation:
    """Keeps the unfinished business of each row of a bank: counters' last values and partial means."""

    def __init__(self, counters: tuple[bool, ...], average: int) -> None:
        self._counters = np.array(counters, np.bool_)
        self._average = average
        self._fresh = np.zeros((1 + len(counters), len(_LINE)))
        self._fresh[1:, _LAST_COUNT] = np.nan
        self._state = np.zeros((0, *self._fresh.shape))

    def load(self, row: int, saved: bytes = b"") -> None:
        """Start a row from what `dump` gave. Channels that the saved state lacks start afresh."""
        if row >= len(self._state):
            self._state = np.resize(self._state, (2 * row + 1, *self._fresh.shape))
        known = np.frombuffer(saved, "<f8").reshape(-1, len(_LINE))
        self._state[row] = self._fresh
        self._state[row, : len(known)] = known

    def dump(self, row: int) -> bytes:
        return self._state[row].astype("<f8").tobytes()

    def apply(
        self, rows: NDArray[np.int64], values: NDArray[np.float64], tags: NDArray[np.int64]
    ) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.int64]]:
        """The places of the readings that complete a block, with each block's means and first tag."""
        values, tags, complete = values.copy(), tags.copy(), np.zeros(len(rows), np.bool_)
        _prepare(
            self._state,
            self._state.view(np.int64),
            self._counters,
            self._average,
            rows,
            values,
            tags,
            complete,
        )
        places = np.flatnonzero(complete)
        return places, values[places], tags[places]


@kernel
def _prepare(
    states: NDArray[np.float64],
    integer_states: NDArray[np.int64],
    counters: NDArray[np.bool_],
    average: int,
    rows: NDArray[np.int64],
    values: NDArray[np.float64],
    tags: NDArray[np.int64],
    complete: NDArray[np.bool_],
) -> None:
    for place, row in enumerate(rows):
        block = integer_states[row, 0]
        if block[_FILLED] == 0:
            block[_FIRST_TAG] = tags[place]
        block[_FILLED] = (block[_FILLED] + 1) % average
        complete[place] = block[_FILLED] == 0
        tags[place] = block[_FIRST_TAG]
        for channel, is_counter in enumerate(counters):
            state, value = states[row, 1 + channel], values[place, channel]
            if is_counter and np.isfinite(value):
                increase = value - state[_LAST_COUNT]
                # Rounding grows with the count, and would pass for a change in a steady counter.
                if abs(increase - state[_LAST_INCREASE]) <= abs(value) * _ROUNDING:
                    increase = state[_LAST_INCREASE]
                state[_LAST_COUNT], state[_LAST_INCREASE] = value, increase
                # A counter that falls was reset or has wrapped, so its increase is unknown.
                value = increase if increase >= 0 else np.nan
            if np.isfinite(value):
                # Unlike a sum, a running mean keeps a constant channel exactly constant.
                state[_TERMS] += 1
                state[_MEAN] += (value - state[_MEAN]) / state[_TERMS]
            if complete[place]:
                values[place, channel] = state[_MEAN] if state[_TERMS] else np.nan
                state[_MEAN] = state[_TERMS] = 0
