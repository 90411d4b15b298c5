"""What an alarm says beyond the paper's stopping time: since when, and in which channels."""

import math

import numpy as np

from detectors.alarm import Alarm, ChannelChange, Moments
from detectors.paper.design import Plan
from detectors.paper.state import INDEX, TIME, Floats, State


def explain(state: State, plan: Plan, tau: int, threshold: float) -> tuple[Alarm, int]:
    """The alarm that candidate `tau` has just raised, and the tag of the first reading after the change."""
    places = np.arange(max(tau - plan.reference, 0), state.counts[TIME]) % plan.history
    logits = (state.features[places] * state.theta[tau % plan.slots]).sum(axis=1)
    split = _steepest_fall(logits)
    before = [_moments(column) for column in state.values[places[:split]].T]
    after = [_moments(column) for column in state.values[places[split:]].T]
    moves = np.array([_move(*pair) for pair in zip(before, after, strict=True)])
    shares = moves / moves.sum() if moves.any() else np.full(plan.channels, 1 / plan.channels)
    channels = tuple(
        ChannelChange(channel, float(shares[channel]), before[channel], after[channel])
        for channel in np.argsort(-shares, kind="stable").tolist()
    )
    index, first = int(state.counts[INDEX]) - 1, places[split]
    alarm = Alarm(index, int(state.indices[first]), float(state.statistic[0]), threshold, channels)
    return alarm, int(state.tags[first])


def _steepest_fall(logits: Floats) -> int:
    """The least-squares split. The winning tau itself is early whenever the delay is under the margin."""
    before = np.arange(1, len(logits))
    excess = np.cumsum(logits - logits.mean())[:-1]
    return 1 + int(np.argmax(excess / np.sqrt(before * (len(logits) - before))))


def _moments(column: Floats) -> Moments:
    present = column[~np.isnan(column)]
    if not len(present):
        return Moments(math.nan, math.nan)
    unit = float(np.abs(present).max()) or 1.0  # lest squares overflow
    return Moments(unit * float(np.mean(present / unit)), unit * float(np.std(present / unit)))


def _move(before: Moments, after: Moments) -> float:
    """The squared distance between two means and spreads, in units of the earlier spread."""
    distance = math.hypot(after.mean - before.mean, after.std - before.std)
    if not distance > 0:
        return 0.0
    # The cap gives a channel that was flat a large share, not an infinite one.
    return 1e4 if distance >= 100 * before.std else (distance / before.std) ** 2
