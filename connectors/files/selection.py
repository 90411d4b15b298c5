"""The channels that the user asks for."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from connectors.files.report import Report, listed
from connectors.readings import NO_TIME, Readings
from connectors.text import quoted

_NAMES_REMEMBERED = 1000


@dataclass(frozen=True, slots=True)
class Selection:
    """Each entry is a name or a glob; those of `channels` may also be a column's position from 1."""

    channels: tuple[str, ...] = ()  # all if empty
    also: tuple[str, ...] = ()  # wanted besides, if the file has them
    ignore: tuple[str, ...] = ()

    def takes(self, name: str) -> bool:
        wanted = not self.channels or matches(name, self.channels + self.also)
        return wanted and not matches(name, self.ignore)

    def unmatched(self, names: list[str]) -> str | None:
        """The first entry that matches none of `names`. A glob may, as long as another entry matches."""
        missed = [entry for entry in self.channels if not any(matches(name, (entry,)) for name in names)]
        if len(missed) < len(self.channels):
            missed = [entry for entry in missed if "*" not in entry and "?" not in entry]
        return missed[0] if missed else None


def matches(name: str, globs: tuple[str, ...]) -> bool:
    return name in globs or any(fnmatchcase(name, glob) for glob in globs)


class NameFilter:
    """Applies a selection to readings that name their own channels, where a name may first come late."""

    def __init__(self, selection: Selection, report: Report) -> None:
        self._selection = selection
        self._report = report
        self._seen: dict[str, None] = {}

    def apply(self, readings: Readings) -> Readings:
        names = {name: self._selection.takes(name) for layout in readings.layouts for name in layout}
        if names and not self._seen:
            self._describe(readings, names)
        for name, taken in names.items():
            if len(self._seen) < _NAMES_REMEMBERED * (1 + taken):
                self._seen[name] = None
        return readings if all(names.values()) else _only(readings, names)

    def close(self) -> None:
        if self._seen and (entry := self._selection.unmatched(list(self._seen))):
            choice = listed(list(self._seen))
            raise self._report.error(f"--channels {quoted(entry)} matches no channel; there are {choice}")

    def _describe(self, readings: Readings, names: dict[str, bool]) -> None:
        sensors = list(dict.fromkeys(readings.sensors))
        timed = "with" if (readings.times != NO_TIME).any() else "without"
        whose = f"{len(sensors)} sensors" if len(sensors) > 1 else f"sensor {sensors[0]}"
        taken = listed([name for name in names if names[name]]) or "none so far"
        left_out = listed([name for name in names if not names[name]])
        self._report.say(
            f"the first readings are of {whose}, {timed} times; channels: {taken}"
            + (f"; left out: {left_out}" if left_out else "")
        )


def _only(readings: Readings, taken: dict[str, bool]) -> Readings:
    places = [[place for place, name in enumerate(layout) if taken[name]] for layout in readings.layouts]
    sources = np.full((len(places), max(map(len, places))), -1)
    for row, kept in zip(sources, places, strict=True):
        row[: len(kept)] = kept
    picks = sources[readings.layout]
    values = np.where(picks >= 0, np.take_along_axis(readings.values, picks, axis=1), np.nan)
    layouts = [tuple(name for name in layout if taken[name]) for layout in readings.layouts]
    narrowed = Readings(readings.sensors, layouts, readings.layout, values, readings.times, readings.origins)
    return narrowed.take(np.flatnonzero((picks >= 0).any(axis=1)))
