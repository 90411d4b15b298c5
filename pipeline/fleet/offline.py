"""A fleet fed from files."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from connectors.errors import UserError
from connectors.limits import Limits
from connectors.readings import Readings
from connectors.text import printable
from pipeline.fleet.banks import Step
from pipeline.fleet.documents import Document
from pipeline.fleet.fleet import Fleet, Stamps
from pipeline.fleet.roster import Capacity, Roster
from pipeline.fleet.traces import joined, latest_trace
from pipeline.settings.profiles import DetectionSettings
from pipeline.view import Trace


class OfflineFleet:
    """Files have no log time, so no sensor is ever forgotten. With `trace`, every reading is kept."""

    def __init__(self, detection: DetectionSettings, limits: Limits, trace: bool = False) -> None:
        self._fleet = Fleet(detection, Capacity(limits))
        self._recorder = _WholeTraces(self._fleet.roster)
        self.accepted = 0
        if trace:
            self._fleet.recorder = self._recorder

    def process(self, readings: Readings, file: str) -> list[Document]:
        zeros = np.zeros(len(readings), np.int64)
        outcome = self._fleet.process(readings, Stamps(readings.times, zeros, zeros))
        self.accepted += outcome.accepted
        if outcome.rejections:
            first = outcome.rejections[0]
            raise UserError(f"{printable(file)}, line {first.origin}: {first.reason}")
        return [
            alarm.document | {"source": {"file": file, "line": int(readings.origins[alarm.place])}}
            for alarm in outcome.alarms
        ]

    def traces(self) -> dict[str, Trace]:
        ids = self._fleet.roster.ids
        return {ids[slot]: joined(pieces) for slot, pieces in self._recorder.pieces.items()}


class _WholeTraces:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self.pieces: defaultdict[int, list[Trace]] = defaultdict(list)

    def record(self, slots: NDArray[np.intp], step: Step) -> None:
        order = np.argsort(slots, kind="stable")
        distinct, starts = np.unique(slots[order], return_index=True)
        for slot, places in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False):
            piece = step.tags[places], step.values[places], step.statistics[places]
            self.pieces[slot].append(latest_trace(self._roster, slot, *piece))

    def reset(self, slot: int) -> None:
        """New channels are only ever added at the end, which `joined` allows for."""
