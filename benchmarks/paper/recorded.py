"""Sections 4.2 to 4.4: speech, activity and room occupancy."""

import json
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.paper.baselines import Floats
from benchmarks.paper.experiment import Result, Series
from benchmarks.paper.methods import Falcon, Method

# Candidates kept. With all of them, one missed change makes every later reading slow.
WINDOW = 64
# Where the paper tunes the threshold, or does not say.
FACTORS = (1, 2, 0.5, 0.25, 0.125)
_LEAST_THRESHOLD = 1e-9


@dataclass
class Recorded:
    """An `Experiment` whose threshold is the highest statistic on its quiet stretches."""

    name: str
    quiet: list[Floats]
    training: list[Series]
    testing: list[Series]
    factors: tuple[float, ...] = (1,)
    families: tuple[str, ...] = ()
    # Pairs of warm-up and margin. The paper gives its own for the synthetic examples only.
    starts: tuple[tuple[int, int], ...] = ((30, 10), (10, 2))
    ends_at_detection: bool = False

    def __post_init__(self) -> None:
        self.shown = self.testing[0]
        self._threshold = cache(self._highest_when_quiet)

    def variants(self, method: Falcon) -> list[Falcon]:
        readings = np.concatenate([series.readings for series in self.training])
        largest_norm = float(np.linalg.norm(method.raw_features(readings), axis=1).max())
        return [
            replace(method, window=WINDOW, warm_up=warm_up, margin=margin, raw_scale=raw_scale)
            for (warm_up, margin), raw_scale in product(self.starts, (None, largest_norm))
        ]

    def train(self, method: Method, factor: float) -> Result:
        return self._evaluate(method, factor * self._threshold(method), self.training)

    def test(self, method: Method, factor: float) -> Result:
        return self.test_at(method, factor * self._threshold(method))

    def test_at(self, method: Method, threshold: float) -> Result:
        return self._evaluate(method, threshold, self.testing)

    def _highest_when_quiet(self, method: Method) -> float:
        return max(_LEAST_THRESHOLD, *(float(method.statistics(stretch).max()) for stretch in self.quiet))

    def _evaluate(self, method: Method, threshold: float, parts: list[Series]) -> Result:
        delays, found, false_alarms = [], [], 0
        for readings, changes in parts:
            alarms = np.flatnonzero(method.statistics(readings, threshold) > threshold).tolist()
            own_delays, own_found = score(alarms, changes, len(readings))
            if self.ends_at_detection:
                alarms = [alarm for alarm in alarms if alarm < changes[-1] + own_delays[-1]]
            delays += own_delays
            found += own_found
            false_alarms += len(alarms) - len(own_found)
        # A false alarm weighs as much as missing a change of the usual length.
        usual = float(np.mean([np.diff([*changes, len(readings)]) for readings, changes in parts]))
        return Result(
            threshold=threshold,
            false_alarms=false_alarms,
            missed=len(delays) - len(found),
            delay=float(np.mean(delays)),
            spread=float(np.std(delays)),
            cost=(sum(delays) + usual * false_alarms) / len(delays),
            delay_if_found=float(np.mean(found)) if found else None,
        )


def speech(data: Path, noise: str) -> Recorded:
    onsets = [_read(data / "paper_speech", f"{noise}_{number}") for number in range(10)]
    return Recorded(
        f"speech-{noise}",
        [_read(data / "paper_speech", f"{noise}_silence").readings],
        onsets[:4],
        onsets[4:],
        factors=FACTORS,
        families=("hermite", "fourier"),
        starts=((30, 10),),
        ends_at_detection=True,  # the end of a word is a change too, but has no label
    )


def wisdm(data: Path) -> Recorded:
    whole = _read(data / "paper_wisdm", "s1619_watch")
    quiet = np.split(whole.readings, whole.changes)[:4]
    return Recorded("wisdm", quiet, [_part(whole, 0, 1670)], [_part(whole, 1670, 3060)])


def occupancy(data: Path) -> Recorded:
    whole = _read(data / "paper_occupancy", "occupancy")
    training, testing = _part(whole, 0, 300), _part(whole, 300, len(whole.readings))
    return Recorded("occupancy", [whole.readings[:90]], [training], [testing], factors=FACTORS)


def score(alarms: list[int], changes: list[int], length: int) -> tuple[list[int], list[int]]:
    """The delays of all changes, where a miss counts as its whole stretch, and of those that were found."""
    delays, found = [], []
    for change, end in pairwise([*changes, length]):
        first = next((alarm for alarm in alarms if change <= alarm < end), None)
        delays.append(end - change if first is None else first + 1 - change)
        if first is not None:
            found.append(delays[-1])
    return delays, found


def _read(folder: Path, stem: str) -> Series:
    readings = pd.read_csv(folder / f"{stem}.csv").select_dtypes("number").to_numpy(np.float64)
    return Series(readings, json.loads((folder / "labels.json").read_text())["changes"][stem])


def _part(series: Series, start: int, stop: int) -> Series:
    changes = [change - start for change in series.changes if start <= change < stop]
    return Series(series.readings[start:stop], changes)
