"""The watch on a move far larger than any that the channel is used to: does the channel stay there?

A forecast that follows a moving channel takes in even a huge step within a value or two, and a channel that
has just alarmed has no forecast. This watch needs none, and what it knows outlasts every regime.
"""

import math

from detectors.compiled import inlined, inner
from detectors.streaming import stretches
from detectors.streaming.state import Record, recent
from detectors.streaming.watches import fixed

# A leap is so many times the channel's large move, and its standard deviation over all regimes. Lower finds
# smaller steps, and more of the sudden turns that weather and machines take anyway.
LEAST_LEAP = 3.2
# The share of moves that are larger than the large move. Lower makes it a machine's own switching, which
# hides steps of that size; higher takes more sharp turns for leaps.
RARITY = 0.013
# The large move changes by this part at a time, or by YOUNG_RATE / count. Faster forgets a calm or a storm
# sooner, but is noisier.
RATE, YOUNG_RATE = 0.05, 30.0
FIRST_MOVE = 3.0  # in units, about what Gaussian noise gives: higher is safer while new, and blinder
WARM_UP = 48  # values before a move can be a leap: fewer watch sooner, by a large move that is less sure
MEMORY = 4096.0  # values in the standard deviation: longer spans more of the channel's cycles
CLIP = 4.0  # standard deviations that a stretch may add: higher learns a wilder life sooner, and spikes too
# A spike is no place to leap from, so the three values before must lie within this part of the leap. Lower
# would miss a step on a moving channel; from 0.48 on, a return to the others would count as evidence.
MOST_UNREST = 0.45
# The feature is the distance from where it leapt, with the whole leap at this many. At 1.35 a value earns
# nothing. Higher bears with a channel that moves on after its step, and with a shock that fades slowly.
FULL_LEAP = 2.8
SLOPE, INTERCEPT = 1.0, -2.0  # the best discriminator for a feature of 4, the most that counts
LONGEST_COUNT = 2**20


@inlined
def step(channel: Record, value: float, excused: bool, index: int, tag: int) -> None:
    """Take a value that is not yet among the recent ones. If it is `excused`, it starts no leap."""
    leap, last = channel.leap, recent(channel, 0).value
    if leap.count == 0:
        return
    move = abs(value - last)
    if move > leap.move and leap.gain == 0 and not excused:
        _consider(channel, value, index, tag)
    if leap.size:
        fixed.score(
            leap, min(max(FULL_LEAP * ((value - leap.base) / leap.size), 0.0), 4.0), SLOPE, INTERCEPT, 1.0
        )
        if leap.gain == 0:
            leap.size = 0.0
    leap.count = min(leap.count + 1, LONGEST_COUNT)
    rate = min(max(YOUNG_RATE / leap.count, RATE), 1.0)
    if move > leap.move:
        leap.move = min(move, leap.move * (1 + rate))
    elif leap.move > channel.quantum > 0:
        leap.move *= 1 - rate * RARITY


@inner
def take_stretch(channel: Record, mean: float, std: float, count: int) -> None:
    """Learn the moments of some values. The first call begins from the model, which spikes do not sway."""
    leap, life = channel.leap, channel.leap.life
    if leap.count == 0:
        if channel.model.unit > 0:
            leap.count, leap.move = 1, FIRST_MOVE * channel.model.unit
            life.mean, life.std, life.count = channel.anchor, channel.model.unit, count
    elif leap.gain == 0:
        limit = max(CLIP * life.std, leap.move)
        mean = life.mean + math.copysign(min(abs(mean - life.mean), limit), mean - life.mean)
        stretches.add(life, mean, min(std, limit), count, MEMORY)


@inlined
def drop(leap: Record) -> None:
    leap.gain = leap.size = 0.0


@inner
def _consider(channel: Record, value: float, index: int, tag: int) -> None:
    leap, least = channel.leap, LEAST_LEAP * max(channel.leap.move, channel.leap.life.std)
    last, second, third = recent(channel, 0).value, recent(channel, 1).value, recent(channel, 2).value
    unrest, size = max(last, second, third) - min(last, second, third), value - last
    if leap.count > WARM_UP and abs(size) > least and unrest < MOST_UNREST * abs(size):
        leap.base, leap.size, leap.birth, leap.tag = last, size, index, tag
