"""Reading a file as the commands do, into something that a test can compare."""

from dataclasses import dataclass, field
from math import isnan
from typing import NamedTuple

from connectors.errors import UserError
from connectors.files.options import FileOptions
from connectors.files.reader import read_file
from connectors.files.selection import Selection
from connectors.limits import Limits
from connectors.payloads.options import PayloadOptions
from connectors.times import format_time


class Row(NamedTuple):
    sensor: str
    time: str | None
    values: dict[str, float]


@dataclass
class Outcome:
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    notes: str = ""
    error: str | None = None

    def column(self, name):
        return [row.values.get(name) for row in self.rows]

    @property
    def channels(self):
        return list(dict.fromkeys(name for row in self.rows for name in row.values))


def rows_of(readings):
    for sensor, time, layout, values in zip(
        readings.sensors, readings.times.tolist(), readings.layout, readings.values.tolist(), strict=True
    ):
        named = zip(readings.layouts[layout], values, strict=False)
        yield Row(sensor, format_time(time), {name: value for name, value in named if not isnan(value)})


def attempt(folder, content, *, name="pump.csv", channels=(), limits=None, payloads=None, **options):
    """Save `content` and read it, keeping any UserError's sentence."""
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    outcome, notes = Outcome(), []
    settings = FileOptions(**options), payloads or PayloadOptions(), limits or Limits()
    try:
        for readings in read_file(str(path), *settings, Selection(tuple(channels)), notify=notes.append):
            outcome.rows += rows_of(readings)
            outcome.lines += readings.origins.tolist()
    except UserError as error:
        outcome.error = str(error).replace(str(path), name)
    outcome.notes = "\n".join(notes).replace(str(path), name)
    return outcome


def read(folder, content, **options):
    outcome = attempt(folder, content, **options)
    assert outcome.error is None, outcome.error
    return outcome


def refusal(folder, content, **options):
    outcome = attempt(folder, content, **options)
    assert outcome.error is not None, outcome.notes
    return outcome.error


def table(header, row, count=30):
    """A header and `count` rows; `row` is a function of the row's number."""
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *map(row, range(count))])
