"""What the synthetic and the recorded experiments share: their interface, and the tuning."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Protocol

from benchmarks.paper.baselines import Floats
from benchmarks.paper.methods import Falcon, Method, TwoWindows


class Series(NamedTuple):
    readings: Floats
    changes: list[int]  # the first reading after each


@dataclass(frozen=True)
class Result:
    threshold: float
    false_alarms: float  # a count; for the synthetic examples, the share of runs
    missed: float  # likewise
    delay: float
    spread: float
    cost: float  # what tuning minimises
    interval: tuple[float, float] | None = None  # 95%, of the mean delay
    delay_if_found: float | None = None  # the mean without the misses


class Experiment(Protocol):
    name: str
    shown: Series  # the test series that is plotted
    families: tuple[str, ...]  # of features, to try besides the paper's
    factors: tuple[float, ...]  # by which tuning may multiply the procedure's threshold

    def variants(self, method: Falcon) -> list[Falcon]:
        """The ways to run a FALCON here that the paper leaves open."""

    def train(self, method: Method, factor: float) -> Result:
        """The result on the training part. Only this may guide a choice."""

    def test(self, method: Method, factor: float) -> Result:
        """The result on the test part, at `factor` times the threshold of the paper's procedure."""

    def test_at(self, method: Method, threshold: float) -> Result: ...


def as_published(experiment: Experiment, method: Method) -> tuple[Method, float]:
    """The paper's parameters and threshold procedure, with what it leaves open settled by training."""
    return _best(experiment, experiment.variants(method) if isinstance(method, Falcon) else [method], (1,))


def tuned(experiment: Experiment, method: Method) -> tuple[Method, float]:
    """The best parameters of a grid, and the best factor. The paper's own win ties."""
    return _best(experiment, _grid(experiment, method), experiment.factors)


def _best(
    experiment: Experiment, methods: Iterable[Method], factors: tuple[float, ...]
) -> tuple[Method, float]:
    choices = list(dict.fromkeys(product(methods, factors)))
    return (
        choices[0] if len(choices) == 1 else min(choices, key=lambda choice: experiment.train(*choice).cost)
    )


def _grid(experiment: Experiment, method: Method) -> Iterator[Method]:
    if isinstance(method, Falcon):
        if method.epsilon is None:
            steps = [(beta, None) for beta in (1, 2.5, 5, 10, 20, 100)]
        else:
            steps = [*product((0.01, 0.05, 0.2, 0.56), (0.01, 0.1, 1))]
        families = dict.fromkeys([method.features, *experiment.families])
        for family, (beta, epsilon) in product(families, [(method.beta, method.epsilon), *steps]):
            yield from experiment.variants(replace(method, features=family, beta=beta, epsilon=epsilon))
    elif isinstance(method, TwoWindows):
        for factor, window in product((1, 0.1, 0.3, 3), (20, 10, 5)):
            yield replace(method, bandwidth=factor * method.bandwidth, window=window)
    else:
        yield method
