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
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789 ", b"000000000T")
_SHAPES = frozenset(b"0000-00-00T00:00:00.000000000"[:length] for length in (19, *range(21, 30)))
_ZONE = re.compile(r"(Z|[+-]\d\d:\d\d)$")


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
    text = "\n".join(stamps) + "\n"
    *local, rest = text.split(zone + "\n")
    # NumPy's parser takes more than ISO 8601, such as "now", so it is given only what has the right shape.
    if rest or len(local) != len(stamps) or text.count("\n") != len(stamps) or not _is_iso(local):
        raise ValueError
    if (offset := 0 if zone in ("", "Z") else parse_time(f"1970-01-01T00:00:00{zone}")) is None:
        raise ValueError
    return np.array(local, "datetime64[us]").view(np.int64) + offset


def _is_iso(local: list[str]) -> bool:
    text = "\n" + "\n".join(local)
    # Other centuries are left to `stated_time`, which knows where the calendar ends.
    shapes = text.encode().translate(_DIGITS_TO_ZERO).split(b"\n")[1:]
    return text.count("\n20") == len(local) and _SHAPES.issuperset(shapes)


def _epochs_in_one_unit(stamps: list[Any]) -> NDArray[np.int64]:
    # Between 2001 and 2096, a float holds microseconds exactly.
    earliest, latest = min(stamps), max(stamps)
    for per_second in (1, 1000, 1_000_000):
        if 1e9 * per_second <= earliest and latest < 4e9 * per_second:
            return np.rint(np.array(stamps, np.float64) * (1_000_000 // per_second)).astype(np.int64)
    if earliest >= 1e18 and latest < 4e18:
        return np.array(stamps, np.int64) // 1000
    raise ValueError
