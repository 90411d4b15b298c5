"""One detector's state, as views of a row of 64-bit words. A row of zeros is a fresh detector.

Snapshots hold rows as they are, so a change here is a new snapshot format.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from detectors.paper.design import Plan

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Entries of `State.counts`: readings ever, readings since the restart (the paper's t), and 1 once warm.
INDEX, TIME, WARM = range(3)


class State(NamedTuple):
    counts: Ints
    statistic: Floats  # the latest, alone in an array
    # By channel: the warm-up's values, and the scale that they set.
    sampled: Ints
    samples: Floats
    centre: Floats
    spread: Floats
    reach: Floats  # the largest squared norm of the channel's terms
    typical: Floats  # their mean, which stands in for a missing value
    # Rings of readings: the paper's X_t is at (t - 1) % history.
    indices: Ints
    tags: Ints
    values: Floats
    features: Floats
    # Rings of candidates: tau is at tau % slots.
    evidence: Floats  # the paper's T
    theta: Floats
    curvature: Floats  # the optimiser's A
    target: Floats  # the optimiser's b


@register_jitable
def _sizes(plan: Plan) -> tuple[int, ...]:
    channels, dimension, history, slots = plan.channels, plan.dimension, plan.history, plan.slots
    return (
        *(3, 1),
        *(channels, channels * plan.warm_up, channels, channels, channels, dimension),
        *(history, history, history * channels, history * dimension),
        *(slots, slots * dimension, slots * dimension * dimension, slots * dimension),
    )


def row_words(plan: Plan) -> int:
    return sum(_sizes(plan))


@register_jitable
def unpack(row: Floats, plan: Plan) -> State:
    parts = []
    start = 0
    for size in _sizes(plan):
        parts.append(row[start : start + size])
        start += size
    return State(
        counts=parts[0].view(np.int64),
        statistic=parts[1],
        sampled=parts[2].view(np.int64),
        samples=parts[3].reshape(plan.channels, plan.warm_up),
        centre=parts[4],
        spread=parts[5],
        reach=parts[6],
        typical=parts[7],
        indices=parts[8].view(np.int64),
        tags=parts[9].view(np.int64),
        values=parts[10].reshape(plan.history, plan.channels),
        features=parts[11].reshape(plan.history, plan.dimension),
        evidence=parts[12],
        theta=parts[13].reshape(plan.slots, plan.dimension),
        curvature=parts[14].reshape(plan.slots, plan.dimension, plan.dimension),
        target=parts[15].reshape(plan.slots, plan.dimension),
    )


def copy_into(larger: State, smaller: State) -> None:
    """Copy a state into a fresh one with more channels, or with longer rings where none has wrapped yet."""
    for destination, source in zip(larger, smaller, strict=True):
        destination[tuple(slice(size) for size in source.shape)] = source


def restart(row: Floats, plan: Plan) -> None:
    """Forget all but the index and the latest statistic."""
    state = unpack(row, plan)
    index, statistic = state.counts[INDEX], state.statistic[0]
    row[:] = 0
    state.counts[INDEX], state.statistic[0] = index, statistic
