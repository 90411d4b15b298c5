"""Runs every method of one experiment."""

from typing import NamedTuple

from benchmarks.paper.experiment import Experiment, Result, as_published, tuned
from benchmarks.paper.methods import Falcon, Method, SelfCalibrating
from benchmarks.paper.published import PUBLISHED, Published
from benchmarks.paper.synthetic import Synthetic
from detectors import Detector


class Row(NamedTuple):
    method: Method
    factor: float
    result: Result


class Comparison(NamedTuple):
    """One line of the paper's table, and ours for it."""

    published: Published
    as_published: Row
    tuned: Row
    at_their_threshold: Row | None  # only where it is of the same statistic: FALCON on the synthetic examples


class Outcome(NamedTuple):
    comparisons: list[Comparison]
    detector_default: Row
    detector_tuned: Row


def compare(experiment: Experiment) -> list[Comparison]:
    comparisons = []
    for published in PUBLISHED[experiment.name]:
        choices = as_published(experiment, published.method), tuned(experiment, published.method)
        results = {choice: experiment.test(*choice) for choice in set(choices)}
        same, best = (Row(*choice, results[choice]) for choice in choices)
        theirs = None
        if isinstance(experiment, Synthetic) and isinstance(same.method, Falcon):
            theirs = same._replace(result=experiment.test_at(same.method, published.threshold))
        comparisons.append(Comparison(published, same, best, theirs))
    return comparisons


def detector_rows(experiment: Experiment) -> tuple[Row, Row]:
    """`Detector` as it comes, and with its threshold found as the others' are."""
    method, factor = tuned(experiment, SelfCalibrating())
    default = experiment.test_at(method, Detector(experiment.shown.readings.shape[1]).threshold)
    return Row(method, 1, default), Row(method, factor, experiment.test(method, factor))
