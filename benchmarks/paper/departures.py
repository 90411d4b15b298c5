"""`python -m benchmarks.paper.departures`: what each step from the paper to `Detector` costs or gains."""

import shelve
from contextlib import nullcontext
from dataclasses import replace

import click
import numpy as np
from scipy.signal import lfilter

from benchmarks.paper.baselines import Floats
from benchmarks.paper.halfway import Halfway
from benchmarks.paper.methods import Falcon, Method, SelfCalibrating
from benchmarks.paper.picture import draw_method
from benchmarks.paper.synthetic import evaluate, peaks_of
from benchmarks.paper.tables import DOCS, markdown, rewrite

LENGTH, CHANGE, CHANNELS, RUNS = 260, 200, 3, 100

_PUBLISHED = Falcon("hermite", 2, beta=0.2, epsilon=0.1)
_CLIPPED = Halfway(beta=0.7, epsilon=4.0, clipped=True)
STEPS: dict[str, Method] = {
    "As published": _PUBLISHED,
    "1. Window of 64": replace(_PUBLISHED, window=64),
    "2a. Reference of 128 readings": replace(_PUBLISHED, window=64, reference=128),
    "2b. Reference as two moments": Halfway(beta=0.2, epsilon=0.1),
    "3. Clipped features": _CLIPPED,
    "4. A discriminator a feature": replace(_CLIPPED, separate=True),
    "5. Eight candidates": replace(_CLIPPED, separate=True, slots=8, drops_weakest=True),
    "6. Prediction errors: `Detector`": SelfCalibrating(),
}


@click.command()
@click.option("--cache", metavar="FILE", help="Keep all rows but Detector's here, and reuse those it has.")
def main(cache: str | None) -> None:
    """Measure each step, print the table, and rewrite it and the picture in docs/method.md."""
    noise = np.random.default_rng(3).normal(size=(2, RUNS, LENGTH, CHANNELS))
    changed, unchanged = _changed(noise[1]), _unchanged(noise[1])
    rows = []
    with shelve.open(cache) if cache else nullcontext({}) as kept:
        for name, method in STEPS.items():
            if repr(method) not in kept or isinstance(method, SelfCalibrating):
                kept[repr(method)] = _measure(method, noise[0], changed, unchanged)
            rows.append([name, *kept[repr(method)]])
    table = markdown(["Step", *changed, *unchanged], rows)
    click.echo(table)
    rewrite(DOCS / "method.md", "departures", table)
    draw_method(DOCS / "images" / "method.png")


def _changed(noise: Floats) -> dict[str, Floats]:
    where = np.outer(np.arange(LENGTH) >= CHANGE, np.arange(CHANNELS) == 0)
    return {
        "Delay, mean by 1 sigma": noise + where,
        "Delay, mean by 3 sigma": noise + 3 * where,
        "Delay, spread times 3": noise * (1 + 2 * where),
    }


def _unchanged(noise: Floats) -> dict[str, Floats]:
    return {
        "False alarms, AR(1) at 0.9": lfilter([1.0], [1.0, -0.9], noise, axis=1),
        "False alarms, wander": noise + 0.1 * noise[::-1].cumsum(axis=1),
    }


def _measure(
    method: Method, quiet: Floats, changed: dict[str, Floats], unchanged: dict[str, Floats]
) -> list[str]:
    peaks = peaks_of(method, quiet)
    delays = [evaluate(method, peaks, runs, CHANGE) for runs in changed.values()]
    threshold = delays[0].threshold
    alarmed = [
        np.mean([method.statistics(run, threshold).max() > threshold for run in runs])
        for runs in unchanged.values()
    ]
    return [
        *(f"{result.delay:.1f} ({result.interval[0]:.1f} to {result.interval[1]:.1f})" for result in delays),
        *(f"{share:.0%}" for share in alarmed),
    ]


if __name__ == "__main__":
    main()
