"""A second opinion on a crossing: did the channel step, or has it wandered all along?

A slow wanderer can keep still for hundreds of values, and so be trusted with too slow a filter. When it
moves on, its errors look like a step. But then a faster filter fits the whole regime nearly as well as the
step does, whereas before a true step that filter was only chasing noise.
"""

from detectors.compiled import inlined, inner
from detectors.streaming import candidates, forecast
from detectors.streaming.channel import clearest_split
from detectors.streaming.state import Record
from detectors.streaming.vectors import greatest, load

# Fits are savings of squared error, in units.
# A step is free to choose its time and size, so it must fit better, until slow wander has had time to show.
STEP_HANDICAP, HANDICAP_COUNT = 28.0, 820
LEAST_WANDER_FIT, MOST_WANDER_FIT = 5.0, 110.0  # the limit lets a big step through, whatever went before
LEAST_STEP_FIT = 25.0  # for a wider spread to be put down to the level
KEPT_EVIDENCE = 0.6


@inner
def explains(channel: Record) -> bool:
    """Whether wander accounts for the crossing as well as a step does."""
    if channel.habit.known and not channel.habit.steady:  # it is known to move, and allowed for
        return False
    step_fit, spread = _step_fit(channel), channel.spread_watch
    if spread.statistic > channel.level_watch.statistic and (
        step_fit < LEAST_STEP_FIT or spread.smoothed < 0
    ):
        return False
    wander_fit = min(forecast.regret(channel), MOST_WANDER_FIT)
    handicap = STEP_HANDICAP * forecast.newness(channel, HANDICAP_COUNT)
    return wander_fit >= LEAST_WANDER_FIT and step_fit - wander_fit < handicap


@inlined
def excuse(channel: Record) -> None:
    """Set the evidence back, which gives a review time to change the filter. A step can earn it again."""
    candidates.discount(channel.level_watch, KEPT_EVIDENCE)
    candidates.discount(channel.spread_watch, KEPT_EVIDENCE)


@inlined
def _step_fit(channel: Record) -> float:
    """That of the best step, at a candidate's birth or among the recent values."""
    sums = load(channel.error_sums)
    return max(greatest(sums * sums / load(channel.level_watch.age)), clearest_split(channel, True)[1])
