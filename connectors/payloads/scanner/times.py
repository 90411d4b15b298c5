"""The one spelling of a time that most devices use: 2026-01-05T10:00:00.250+01:00."""

import numpy as np

from connectors.payloads.scanner.jit import constants, step
from connectors.payloads.scanner.tokens import (
    COLON,
    FAILED,
    MINUS,
    PLUS,
    POINT,
    QUOTE,
    SPACE,
    ZERO,
    Bytes,
    after_byte,
    is_digit,
    peek,
)

_T, _Z = constants(b"TZ")
_SECOND = 1_000_000
# For each month of the years 2000 to 2099, and the one after them, its first day counted from the epoch.
_MONTH_STARTS = np.arange("2000-01", "2100-02", dtype="datetime64[M]").astype("datetime64[D]").view(np.int64)


@step
def read_time(data: Bytes, at: int) -> tuple[int, int]:
    """A time in quotes, and its microseconds since the epoch. The fraction and the zone may be left out."""
    at, day = _read_date(data, after_byte(data, at, QUOTE))
    at, minutes = _read_hour_and_minute(data, after_byte(data, at, SPACE if peek(data, at) == SPACE else _T))
    at, second = _read_pair(data, after_byte(data, at, COLON), 0, 59)
    at, fraction = _read_fraction(data, at)
    at, zone = _read_zone(data, at)
    return after_byte(data, at, QUOTE), ((day * 24 * 60 + minutes - zone) * 60 + second) * _SECOND + fraction


@step
def _read_date(data: Bytes, at: int) -> tuple[int, int]:
    at, _ = _read_pair(data, at, 20, 20)
    at, year = _read_pair(data, at, 0, 99)
    at, month = _read_pair(data, after_byte(data, at, MINUS), 1, 12)
    first, following = _MONTH_STARTS[year * 12 + month - 1], _MONTH_STARTS[year * 12 + month]
    at, day = _read_pair(data, after_byte(data, at, MINUS), 1, following - first)
    return at, first + day - 1


@step
def _read_hour_and_minute(data: Bytes, at: int) -> tuple[int, int]:
    at, hour = _read_pair(data, at, 0, 23)
    at, minute = _read_pair(data, after_byte(data, at, COLON), 0, 59)
    return at, hour * 60 + minute


@step
def _read_fraction(data: Bytes, at: int) -> tuple[int, int]:
    if peek(data, at) != POINT or not is_digit(peek(data, at + 1)):
        return at, 0
    at, fraction, unit = at + 1, 0, _SECOND
    while is_digit(peek(data, at)):
        unit //= 10
        at, fraction = at + 1, fraction + (peek(data, at) - ZERO) * unit
    return at, fraction


@step
def _read_zone(data: Bytes, at: int) -> tuple[int, int]:
    sign = peek(data, at)
    if sign != PLUS and sign != MINUS:
        return at + (sign == _Z), 0
    at, minutes = _read_hour_and_minute(data, at + 1)
    return at, minutes if sign == PLUS else -minutes


@step
def _read_pair(data: Bytes, at: int, least: int, most: int) -> tuple[int, int]:
    """Two digits. After a failure too, the number is in its range."""
    if is_digit(peek(data, at)) and is_digit(peek(data, at + 1)):
        number = (peek(data, at) - ZERO) * 10 + peek(data, at + 1) - ZERO
        if least <= number <= most:
            return at + 2, number
    return FAILED, least
