"""Which of a table's columns are measurements, and how each spells its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from connectors.files import names
from connectors.files.columns import Column
from connectors.files.numbers import Mark, is_ambiguous, proven_mark
from connectors.files.report import Report
from connectors.text import quoted

_CELLS_COMPARED = 100
_FEWEST_STEPS = 8  # fewer can rise by chance


@dataclass(frozen=True, slots=True)
class Channel:
    column: Column
    mark: Mark | None


def reasons_to_leave_out(
    free: Sequence[Column], columns: Sequence[Column], sensor: Column | None
) -> dict[Column, str]:
    """Why each of the `free` columns that is no measurement is not."""
    reasons = {column: _by_content(column) or _by_name(column, sensor) for column in free}
    for column in free:
        if not reasons[column] and sum(not reason for reason in reasons.values()) > 1:
            reasons[column] = _by_course(column, sensor)
    if not any(column.title for column in columns):
        # With no names to go by, a fixed whole number ahead of the labels and clocks is an id.
        keys = [column.place for column in columns if column.filled and reasons.get(column, "key")]
        last_value = max((column.place for column in free if not reasons[column]), default=0)
        for column in columns[: max((place for place in keys if place < last_value), default=0)]:
            if reasons.get(column) == "" and column.holds_whole_numbers and len(set(column.filled)) == 1:
                reasons[column] = "id"
    return {column: reason for column, reason in reasons.items() if reason}


def _by_content(column: Column) -> str:
    if column.holds_dates or column.holds_times_of_day:
        return "clock"
    if column.holds_text:
        return "unknown spelling of time; see --time-format" if column.says(names.TIME) else "text"
    return ""


def _by_name(column: Column, sensor: Column | None) -> str:
    if column.says(names.TIME) or column.says(names.CALENDAR):
        return "clock"
    if column.says(names.MAYBE_TIME) and _rises(column, sensor, share=0 if len(column.title) > 2 else 0.9):
        return "clock"
    if column.says(names.ID) or (column.says(names.SENSOR) and sensor and column.holds_whole_numbers):
        return "id"
    return "label" if column.says(names.LABEL) else ""


def _by_course(column: Column, sensor: Column | None) -> str:
    if column.holds_whole_numbers:
        hinted = column.says(names.MAYBE_ROW_NUMBER) and (bool(column.title) or column.place == 0)
        for steps in (column.steps(None), column.steps(sensor)):
            counts = bool(steps) and all(step == 1 for step in steps)
            if counts and (
                hinted or (len(steps) >= _FEWEST_STEPS and (column.place == 0 or column.cells[0] in "01"))
            ):
                return "row number"
        if hinted and column.title and _rises(column, sensor, share=0.9):
            return "row number"
    if not column.title and _ticks(column.steps(sensor)):
        return "clock"
    return ""


def _rises(column: Column, sensor: Column | None, share: float) -> bool:
    """Whether it next to never falls, and rises in more than this share of the rows."""
    for steps in (column.steps(sensor), column.steps(None)):
        rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
        if rises > share * len(steps) and falls <= rises / 10:
            return True
    return False


def _ticks(steps: list[float]) -> bool:
    """Whether nearly all the steps are upward and of much the same size."""
    if len(steps) < _FEWEST_STEPS or (usual := median(steps)) <= 0:
        return False
    return sum(usual / 2 <= step <= 2 * usual for step in steps) >= 0.9 * len(steps)


def spell(columns: Sequence[Column], separator: str, given: Mark | None, report: Report) -> list[Channel]:
    """Each column has the decimal mark that its cells prove, or else the one that the others' do."""
    if given:
        return [Channel(column, given) for column in columns]
    cells = {c: [cell.removesuffix(c.unit) for cell in c.filled[:_CELLS_COMPARED]] for c in columns}
    shared = proven_mark(cell for column in columns for cell in cells[column])
    return [
        Channel(column, proven_mark(cells[column]) or shared or _likely_mark(column, separator, report))
        for column in columns
    ]


def _likely_mark(column: Column, separator: str, report: Report) -> Mark | None:
    """For a column whose first cells are whole, or like 1,234 or 1.234."""
    cells = [cell.removesuffix(column.unit) for cell in column.cells]
    if mark := proven_mark(cells):
        return mark
    doubtful = next((cell for cell in cells if is_ambiguous(cell)), None)
    if doubtful is None:
        return None
    # 987 beside 1.234 may be a count that has passed a thousand.
    hundreds = any(len(cell) == 3 and cell.isdigit() for cell in cells)
    if "." in doubtful and not (hundreds and separator == ";"):
        return "point"
    if "," in doubtful and separator == ";" and not hundreds:
        return "comma"
    raise report.error(
        f"{quoted(doubtful)} in column {column.name} can hold a decimal mark or a thousands mark; "
        "give --decimal point or --decimal comma",
        column.lines[cells.index(doubtful)],
    )
