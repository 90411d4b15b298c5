"""Many times at once, with the results of `stated_time` at a fraction of its cost."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.payloads.reading import Unreadable, stated_time
from connectors.readings import NO_TIME
from connectors.times import parse_time

UNREADABLE = NO_TIME + 1

_RUN = 256  # an odd time slows only the others of its run
_ZONE = re.compile(r"(Z|[+-]\d\d:\d\d)$")
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789 ", b"000000000T")
_LOCAL_TIMES = re.compile(rb"(?:\n0000-00-00T00:00:00(?:\.0{1,9}+)?+)*+")


def parse_times(stamps: list[Any]) -> NDArray[np.int64]:
    """Microseconds, NO_TIME or UNREADABLE for each stamp."""
    if len(stamps) <= _RUN:
        return _parse_run(stamps)
    return np.concatenate([_parse_run(stamps[start : start + _RUN]) for start in range(0, len(stamps), _RUN)])


def _parse_run(stamps: list[Any]) -> NDArray[np.int64]:
    try:
        if stamps and isinstance(stamps[0], str):
            return _iso_in_one_zone(stamps)
        if stamps.count(None) == len(stamps):
            return np.full(len(stamps), NO_TIME)
        return _epochs_in_one_unit(stamps)
    except (TypeError, ValueError):
        return np.fromiter(map(_parse_one, stamps), np.int64, len(stamps))


def _parse_one(stamp: object) -> int:
    try:
        return stated_time(stamp)
    except Unreadable:
        return UNREADABLE


def _iso_in_one_zone(stamps: list[str]) -> NDArray[np.int64]:
    zone = match[0] if (match := _ZONE.search(stamps[0][-6:])) else ""
    offset = 0 if zone in ("", "Z") else parse_time(f"1970-01-01T00:00:00{zone}")
    text = "\n".join(stamps) + "\n"
    *local, rest = text.split(zone + "\n")
    if offset is None or rest or not len(local) == len(stamps) == text.count("\n") or not _are_iso(local):
        raise ValueError
    return np.array(local, "datetime64[us]").view(np.int64) + offset


def _are_iso(local: list[str]) -> bool:
    """NumPy also parses such things as "now" and the year 0, so it gets only this shape and century."""
    text = ("\n" + "\n".join(local)).encode()
    return text.count(b"\n20") == len(local) and bool(_LOCAL_TIMES.fullmatch(text.translate(_DIGITS_TO_ZERO)))


def _epochs_in_one_unit(stamps: list[Any]) -> NDArray[np.int64]:
    # Between 2001 and 2096, a float holds microseconds exactly.
    earliest, latest = min(stamps), max(stamps)
    for per_second in (1, 1000, 1_000_000):
        if 1e9 * per_second <= earliest and latest < 4e9 * per_second:
            return np.rint(np.array(stamps, np.float64) * (1_000_000 // per_second)).astype(np.int64)
    if earliest >= 1e18 and latest < 4e18:
        return np.array(stamps, np.int64) // 1000
    raise ValueError
