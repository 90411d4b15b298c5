"""Times as devices write them, to and from microseconds since the epoch."""

import re
from datetime import UTC, datetime, timedelta

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
EARLIEST = (datetime.min.replace(tzinfo=UTC) - EPOCH) // MICROSECOND
LATEST = (datetime.max.replace(tzinfo=UTC) - EPOCH) // MICROSECOND

_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?", re.ASCII)


def parse_time(value: str | int | float) -> int | None:
    """Microseconds since the epoch, or None if `value` is not a time in the years 1 to 9999."""
    if isinstance(value, str):
        text = value.strip()[:64]
        if _NUMBER.fullmatch(text):
            return parse_time(int(text) if text.isdigit() else float(text))
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return None
        time = (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // MICROSECOND
    elif not abs(value) < 1e20:
        return None
    elif abs(value) >= 1e17:
        time = int(value) // 1000
    else:
        time = round(value * (1_000_000 if abs(value) < 1e11 else 1000 if abs(value) < 1e14 else 1))
    return time if EARLIEST <= time <= LATEST else None


def format_time(time: int) -> str | None:
    """RFC 3339 in UTC, with a fraction only if there is one. None for NO_TIME."""
    if not EARLIEST <= time <= LATEST:
        return None
    text = (EPOCH + timedelta(microseconds=int(time))).isoformat(timespec="microseconds")
    return text[:26].rstrip("0").rstrip(".") + "Z"
