"""Times as devices write them, to and from microseconds since the epoch."""

import re
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
EARLIEST = (datetime.min - _NAIVE_EPOCH) // _MICROSECOND
LATEST = (datetime.max - _NAIVE_EPOCH) // _MICROSECOND

_NUMBER = re.compile(r"[+-]?\d++(\.\d*+)?(e[+-]?\d++)?", re.ASCII | re.IGNORECASE)
_CALENDAR = re.compile(
    r"""
    (?P<date> [+-]?\d{4,6} [-/] \d\d? [-/] \d\d? | \d{8} | \d{4}-?W\d\d-?\d | \d{4}-\d{3} )
    (?: (?: [T_] | \ ++ )
        (?P<hour>\d\d?) (?: :?(?P<minute>\d\d) (?: :?(?P<second>\d\d) (?: [.,](?P<fraction>\d++) )? )? )?
        \ ?(?P<half>[AP]M)?
    )?
    \ ?(?: Z | UTC | GMT )?
    (?: (?P<sign>[+-]) (?P<zone_hour>\d\d?) (?: :?(?P<zone_minute>\d\d) )? (?: \ [A-Z]{3,5} )? )?
    (?: \[ [\w/+-]++ \] )?  # Java adds the zone's name
    """,
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)


def parse_time(value: str | int | float) -> int | None:
    """Microseconds since the epoch, or None if `value` is not a time in the years 1 to 9999.

    A time without a zone is in UTC. A number's size tells whether it counts seconds, milli-, micro- or
    nanoseconds.

    >>> parse_time("2026-01-05 11:00:00+01:00") == parse_time(1767607200) == parse_time("1767607200000")
    True
    """
    try:
        time = _from_text(value.strip()) if isinstance(value, str) else _from_number(value)
    except (ValueError, OverflowError):
        return None
    return time if EARLIEST <= time <= LATEST else None


def is_spelt_as_time(text: str) -> bool:
    """True also for what a broken clock writes, such as the 30th of February or the year 0."""
    return bool(_NUMBER.fullmatch(text.strip()) or _CALENDAR.fullmatch(text.strip()))


def format_time(time: int) -> str | None:
    """RFC 3339 in UTC, with a fraction only if there is one. None for NO_TIME."""
    if not EARLIEST <= time <= LATEST:
        return None
    text = (_NAIVE_EPOCH + _MICROSECOND * int(time)).isoformat()
    return (text.rstrip("0") if time % 1_000_000 else text) + "Z"


def _from_number(number: int | float) -> int:
    size = abs(number)
    if size < 1e11:
        return round(number * 1_000_000)
    if 1.9e13 <= number < 2.2e13:  # 20260105100000; as milliseconds it would lie five centuries ahead
        date, clock = divmod(int(number), 1_000_000)
        return _from_text(f"{date}T{clock:06}")
    if size < 1e14:
        return round(number * 1000)
    return round(number) if size < 1e17 else int(number) // 1000


def _from_text(text: str) -> int:
    # Left to itself, fromisoformat would read a date into the digits of an epoch time.
    if text[4:17:3] in ("--T::", "-- ::"):
        try:
            return _microseconds(datetime.fromisoformat(text))
        except ValueError:
            pass
    is_basic_date = len(text) == 8 and text.isdigit() and text.startswith(("19", "20"))
    if not is_basic_date and _NUMBER.fullmatch(text):
        return _from_number(int(text) if text.isdigit() else float(text))
    if parts := _CALENDAR.fullmatch(text):
        return _microseconds(_midnight(parts["date"].upper())) + _time_of_day(parts) - _zone(parts)
    raise ValueError(text)


def _microseconds(moment: datetime) -> int:
    return (moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)) // _MICROSECOND


def _midnight(date: str) -> datetime:
    if "W" in date or date.isdigit():
        return datetime.fromisoformat(date)
    if len(parts := re.split("[-/]", date)) == 2:
        return datetime.strptime(date, "%Y-%j")
    year, month, day = map(int, parts)
    return datetime(year, month, day)


def _time_of_day(parts: re.Match[str]) -> int:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    # ISO 8601 allows a leap second, and 24:00 for the end of a day.
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError(parts[0])
    return ((hour * 60 + minute) * 60 + second) * 1_000_000 + int((parts["fraction"] or "")[:6].ljust(6, "0"))


def _zone(parts: re.Match[str]) -> int:
    hour, minute = int(parts["zone_hour"] or 0), int(parts["zone_minute"] or 0)
    if hour > 23 or minute > 59:
        raise ValueError(parts[0])
    return (hour * 60 + minute) * (-60_000_000 if parts["sign"] == "-" else 60_000_000)
