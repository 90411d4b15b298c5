"""The highest statistic of each profile, from the very detectors that the workers run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.limits import Limits
from pipeline.fleet.banks import Step
from pipeline.fleet.offline import OfflineFleet
from pipeline.fleet.roster import Roster
from pipeline.fleet.traces import latest_trace
from pipeline.settings.profiles import DetectionSettings


@dataclass(slots=True)
class Peak:
    """The highest statistic among the sensors of one profile, and how many readings it is the highest of."""

    statistic: float = 0.0
    sensor: str = ""
    index: int = 0
    channels: int = 0
    readings: int = 0


class PeakFleet(OfflineFleet):
    """An offline fleet that keeps only `peaks`, by the profile's place in `DetectionSettings.rules()`."""

    def __init__(self, detection: DetectionSettings, limits: Limits) -> None:
        super().__init__(detection, limits)
        self.peaks: dict[int, Peak] = {}
        self._fleet.recorder = _PeakRecorder(self._fleet.roster, self.peaks)


class _PeakRecorder:
    def __init__(self, roster: Roster, peaks: dict[int, Peak]) -> None:
        self._roster = roster
        self._peaks = peaks
        self._watching: set[int] = set()

    def record(self, slots: NDArray[np.intp], step: Step) -> None:
        order = np.argsort(slots, kind="stable")
        distinct, starts = np.unique(slots[order], return_index=True)
        for slot, places in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False):
            self._record_sensor(slot, step, places)

    def reset(self, slot: int) -> None:
        """Offline, a slot keeps its sensor and its detector."""

    def _record_sensor(self, slot: int, step: Step, places: NDArray[np.intp]) -> None:
        trace = latest_trace(
            self._roster, slot, step.tags[places], step.values[places], step.statistics[places]
        )
        peak = self._peaks.setdefault(self._roster.shape(slot).rule, Peak())
        # A warm-up cannot raise an alarm, so it is no evidence of how rare they are.
        watched = np.logical_or.accumulate(trace.statistics != 0) | (slot in self._watching)
        if watched[-1]:
            self._watching.add(slot)
        peak.readings += int(np.count_nonzero(watched & np.isfinite(trace.values).any(axis=1)))
        highest = trace.statistics.argmax()
        if trace.statistics[highest] > peak.statistic:
            peak.statistic, peak.index = float(trace.statistics[highest]), int(trace.indices[highest])
            peak.sensor, peak.channels = self._roster.ids[slot], len(trace.channels)
