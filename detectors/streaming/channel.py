"""One channel's step: from a value to its forecast error, and from that to its level and spread watches."""

import math

from detectors.compiled import inlined, inner
from detectors.streaming import forecast, watch
from detectors.streaming.state import RECENT, Record, recent

WARM_UP = 16  # values that a regime is first learnt from
LONGEST_COUNT = 2**20
LARGEST_VALUE = 1e300  # so that differences stay finite
ROUNDING = 1e-15  # a step this small, for the value's size, is no step
WARM_UP_CLIP = 1.75  # from the median, in ranges of the values without their two extremes

LEVEL_CLIP, LEVEL_MEMORY, LEVEL_CAUTION = 4.0, 1024.0, 3.0
SPREAD_CLIP, SPREAD_MEMORY, SPREAD_CAUTION = 3.0, 192.0, 0.5
SPREAD_MEAN, SPREAD_STD = 0.797, 0.599  # of a clipped standard normal's size

# A channel that is known to move by itself is allowed more: its forecast is never quite right.
LEVEL_ALLOWANCE, SPREAD_ALLOWANCE = 20.0, 1.5
HALF_ALLOWED_COUNT = 256

# Reviews come every sixteenth of the regime's length, within limits, and wait while a change is suspected.
SHORTEST_PERIOD, LONGEST_PERIOD = 4, 32
SUSPICION, LONGEST_WAIT = 4.25, 12


@inlined
def is_warm(channel: Record) -> bool:
    return channel.count >= WARM_UP


@inlined
def statistic(channel: Record) -> float:
    return max(channel.level_watch.statistic, channel.spread_watch.statistic)


@inlined
def level_feature(error: float) -> float:
    return min(max(error, -LEVEL_CLIP), LEVEL_CLIP)


@inlined
def spread_feature(error: float) -> float:
    return (min(abs(error), SPREAD_CLIP) - SPREAD_MEAN) * (1 / SPREAD_STD)


@inlined
def step(channel: Record, value: float, index: int, tag: int) -> float:
    """Take a finite value. Return its standardised forecast error, clipped, or NaN while warming up."""
    value = min(max(value, -LARGEST_VALUE), LARGEST_VALUE)
    was_warm = is_warm(channel)
    if was_warm:
        _note_step(channel, recent(channel, 0).value, value)
    channel.count = min(channel.count + 1, LONGEST_COUNT)
    channel.newest = (channel.newest + 1) % RECENT
    entry = recent(channel, 0)
    entry.value, entry.index, entry.tag, entry.error = value, index, tag, 0.0
    if not was_warm:
        if is_warm(channel):
            _begin(channel)
        return math.nan

    error = entry.error = level_feature(_track(channel, value))
    watch.learn(channel.level_watch, error, LEVEL_MEMORY)
    watch.learn(channel.spread_watch, spread_feature(error), SPREAD_MEMORY)
    watch.score(channel.level_watch, error, 1.0, index, tag)
    watch.score(channel.spread_watch, spread_feature(error), 1.0, index, tag)

    channel.due -= 1
    if channel.due <= 0 and (statistic(channel) <= SUSPICION or channel.due <= -LONGEST_WAIT):
        _enact(channel)
        _propose(channel)
    return error


@inner
def restart(channel: Record, kept: int) -> None:
    """Begin a regime whose first values are the last `kept`."""
    if is_warm(channel):
        channel.usual_filter = channel.model.filter
    channel.count = min(kept, channel.count, WARM_UP - 1)
    channel.level_watch.statistic = channel.spread_watch.statistic = 0.0


@inlined
def _track(channel: Record, value: float) -> float:
    """Return the value's forecast error, and let the filters learn as much of it as is safe."""
    unit = channel.model.unit
    if unit == 0:
        return 0.0
    expected = forecast.expected(channel)
    error = (value - channel.anchor) / unit - expected
    lesson = forecast.lesson(channel.model, error)
    forecast.learn(channel, expected + lesson, channel.count)
    channel.anchor = value if lesson == error else channel.anchor + (expected + lesson) * unit
    return error


@inlined
def _note_step(channel: Record, last: float, value: float) -> None:
    """Keep the quantum, half of which is the least unit."""
    size, known = abs(value - last), channel.quantum
    if size <= ROUNDING * abs(value) or 0 < known <= size:
        return
    channel.quantum = size
    # A flat channel's unit rests on its quantum alone. If that was a spike, the spike shrinks with it.
    if known == 0 or (size < 0.4 * known and channel.model.unit <= known / 2):
        channel.model.unit = channel.next_model.unit = size / 2
        if known:
            channel.anchor = last


@inner
def _begin(channel: Record) -> None:
    """Learn the first model from the warm-up values, none of which may count for too much."""
    median = _ranked(channel, WARM_UP // 2)
    reach = WARM_UP_CLIP * (_ranked(channel, WARM_UP - 2) - _ranked(channel, 1))
    channel.quantum = 0.0
    for back in range(WARM_UP):
        recent(channel, back).error = 0.0
        if back:
            _note_step(channel, recent(channel, back).value, recent(channel, back - 1).value)

    forecast.forget(channel)
    channel.anchor = median
    channel.model.unit = unit = max(reach, channel.quantum) if channel.quantum else 0.0
    for count in range(1, WARM_UP + 1):
        value = min(max(recent(channel, WARM_UP - count).value, median - reach), median + reach)
        forecast.learn(channel, (value - channel.anchor) / unit if unit else 0.0, count)
        channel.anchor = value

    watch.restart(channel.level_watch, channel.count)
    watch.restart(channel.spread_watch, channel.count)
    _propose(channel)
    _enact(channel)


@inner
def _ranked(channel: Record, rank: int) -> float:
    """The warm-up value that would have this place if they were sorted."""
    found = -math.inf
    for back in range(WARM_UP):
        value = recent(channel, back).value
        smaller = 0
        for other in range(WARM_UP):
            smaller += recent(channel, other).value < value
        if smaller <= rank:
            found = max(found, value)
    return found


@inner
def _propose(channel: Record) -> None:
    roaming = forecast.propose(channel)
    count = channel.count
    moving = forecast.rate_of(channel.next_model.filter) * count / (count + HALF_ALLOWED_COUNT)
    watch.propose(channel.level_watch, LEVEL_CAUTION, LEVEL_ALLOWANCE * moving)
    watch.propose(channel.spread_watch, SPREAD_CAUTION, SPREAD_ALLOWANCE * roaming)
    channel.due = min(max(count // 16, SHORTEST_PERIOD), LONGEST_PERIOD)


@inlined
def _enact(channel: Record) -> None:
    forecast.enact(channel)
    watch.enact(channel.level_watch)
    watch.enact(channel.spread_watch)
