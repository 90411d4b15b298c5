"""Windowed FALCON on standardised readings, for a batch of mixed sensors."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

SLOTS = 16
WARM_UP = 20
# A row is 64-bit words: the index, each slot's birth and tag, then the channels.
INDEX, BIRTH, TAG, HEAD = 0, 1, 1 + SLOTS, 1 + 2 * SLOTS
COUNT, MEAN, VARIANCE, CANDIDATES = 0, 1, 2, 3
GAIN, SEEN, SUM, SQUARES, SPREAD, FIELDS = 0, 1, 2, 3, 4, 5
CHANNEL = CANDIDATES + SLOTS * FIELDS


@njit(cache=True, nogil=True)
def run(
    state: NDArray[np.float64],
    rows: NDArray[np.int64],
    values: NDArray[np.float64],
    tags: NDArray[np.int64],
    statistics: NDArray[np.float32],
    threshold: float,
    start: int,
) -> tuple[int, int]:
    """Run from `start` up to the first alarm; return its place and slot, or the batch's length."""
    for place in range(start, len(rows)):
        row = state[rows[place]]
        words = row.view(np.int64)
        index = words[INDEX]
        words[INDEX] += 1
        level = 0
        while level < SLOTS // 2 - 1 and not (index >> level) & 1:
            level += 1
        born = 2 * level + ((index >> (level + 1)) & 1)
        words[BIRTH + born] = index
        words[TAG + born] = tags[place]
        best, winner = 0.0, 0
        for channel in range(values.shape[1]):
            own = row[HEAD + channel * CHANNEL : HEAD + (channel + 1) * CHANNEL]
            own[CANDIDATES + born * FIELDS : CANDIDATES + (born + 1) * FIELDS] = 0.0
            value = values[place, channel]
            if not abs(value) < 1e150:
                continue
            error = value - own[MEAN]
            if own[COUNT] >= WARM_UP:
                scale = math.sqrt(own[VARIANCE]) + 1e-100
                z = min(max(error / scale, -3.0), 3.0)
                wide = min(abs(z), 3.0) - 0.8
                for slot in range(SLOTS):
                    at = CANDIDATES + slot * FIELDS
                    shift = own[at + SUM] / (own[at + SEEN] + 3.0) * 0.6
                    growth = own[at + SPREAD] / (own[at + SEEN] + 3.0) * 0.6
                    odds = shift * z + growth * wide - (shift * shift + 0.4 * growth * growth) / 2
                    own[at + GAIN] += math.log(2.0) - math.log1p(math.exp(-2 * odds))
                    own[at + SEEN] += 1.0
                    own[at + SUM] += z
                    own[at + SPREAD] += wide
                    own[at + SQUARES] += z * z
                    if own[at + GAIN] > best:
                        best, winner = own[at + GAIN], slot
                error = z * scale
            own[COUNT] += 1.0
            rate = 1.0 / min(own[COUNT], 500.0)
            own[MEAN] += rate * error
            own[VARIANCE] = (1 - rate) * (own[VARIANCE] + rate * error * error)
        statistics[place] = best
        if best > threshold:
            return place, winner
    return len(rows), 0
