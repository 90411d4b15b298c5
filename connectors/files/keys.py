"""Which column says whose reading a row is, and which says what it measures."""

from collections.abc import Sequence
from itertools import pairwise

from connectors.files import names
from connectors.files.clock import Clock
from connectors.files.columns import Column


def find_sensor(columns: Sequence[Column], clock: Clock | None, keep: Sequence[Column]) -> tuple[Column, ...]:
    """The columns that make up a sensor's id. `keep` are the columns that the user wants as channels."""
    several_numbers = sum(c.holds_numbers and not c.says(names.TIME) for c in columns) > 1
    keys = [
        column
        for column in columns
        if column.holds_text
        or (several_numbers and column not in keep and (column.says(names.ID) or column.holds_whole_numbers))
    ]
    named = [column for column in keys if column.filled and column.says(names.SENSOR)]
    likely = [column for column in keys if column.says(names.MAYBE_SENSOR) and _names_things(column, clock)]
    unnamed = [column for column in keys if _takes_turns(column, clock)]
    # Of `sensor_name` and `sensor_id`, the one that tells more sensors apart.
    main = max(named or likely or unnamed, key=lambda column: len(set(column.filled)), default=None)
    if main is None:
        return ()
    # Each site may have its own device 1.
    others = [column for column in keys if column.holds_text or column in named + likely]
    second = [column for column in others if column is not main and _tells_apart(column, main, clock)]
    return tuple(sorted([main, *second[:1]], key=lambda column: column.place))


def find_channel_names(columns: Sequence[Column]) -> Column | None:
    """In a table with one value a row, the column that names it, as in `time,device,metric,value`."""
    if not any(column.holds_numbers and column.says(names.VALUE) for column in columns):
        return None
    texts = [column for column in columns if column.holds_text]
    sure = [column for column in texts if column.says(names.CHANNEL)]
    if any(column.says(names.SENSOR) for column in columns):
        sure += [
            column for column in texts if column.says(names.MAYBE_CHANNEL) and len(set(column.filled)) > 1
        ]
    return next(iter(sure), None)


def may_name_sensors(column: Column) -> bool:
    is_key = column.holds_text or column.says(names.ID)
    return is_key and column.filled == column.cells and 1 < len(set(column.cells)) <= len(column.cells) / 2


def _names_things(column: Column, clock: Clock | None) -> bool:
    """Whether the cells are the ids of sensors rather than of rows."""
    if column.holds_whole_numbers and not column.says(names.ID):
        return _takes_turns(column, clock)
    repeats = len(set(column.filled)) < 0.9 * len(column.filled)
    return repeats or (column.holds_text and _shares_times(column, clock))


def _tells_apart(column: Column, main: Column, clock: Clock | None) -> bool:
    """Whether `main` has several rows at a time, which differ in a few recurring values of `column`."""
    if clock is None or column.filled != column.cells or len(set(column.cells)) > len(column.cells) / 3:
        return False
    rows = list(zip(column.cells, main.cells, *(part.cells for part in clock.columns), strict=True))
    return len(set(rows)) == len(rows) and len({row[1:] for row in rows}) < 0.7 * len(rows)


def _takes_turns(column: Column, clock: Clock | None) -> bool:
    """Whether the rows cycle through the column's values, as a poll of several sensors does."""
    period = len(set(column.cells))
    if period < 2 or len(column.cells) < 3 * period or len(column.filled) < len(column.cells):
        return False
    cycles = column.cells[period:] == column.cells[:-period]
    shares = _shares_times(column, clock)
    return (cycles or shares) if column.holds_text else (cycles and shares)


def _shares_times(column: Column, clock: Clock | None) -> bool:
    """Whether many rows have the time of the row before, and none of those has its cell too."""
    if clock is None:
        return False
    rows = list(zip(column.cells, *(part.cells for part in clock.columns), strict=True))
    repeats = [earlier[0] == later[0] for earlier, later in pairwise(rows) if earlier[1:] == later[1:]]
    return len(repeats) >= len(rows) / 3 and sum(repeats) <= len(repeats) / 20
