"""A sensor's stored state: its counts and channels around its detector's snapshot.

Format 1 is a sealed body of `_HEADER`, a JSON description of the channels, the preparation's state and the
detector's own snapshot. Every later release must read it.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import orjson

from detectors.snapshot import IncompatibleSnapshot, seal, unseal
from pipeline.fleet.roster import Roster
from pipeline.fleet.shapes import Shape

_KIND, _VERSION = b"SENS", 1
_COUNTS = ("readings", "first_index", "alarms", "life", "last_seen")
# The counts, the two input positions, and the lengths of the description and the preparation's state.
_HEADER = struct.Struct("<5q2q2I")


def dump_sensor(roster: Roster, slot: int, positions: Sequence[int]) -> bytes:
    """The sensor's state, which must hold all its readings before `positions`."""
    shape, entry = roster.shape(slot), roster.table[slot]
    description = _describe(shape.channels, _counters(shape), shape.profile.average)
    preparation, detector = shape.group.dump(int(entry["row"]))
    counts = (entry[name] for name in _COUNTS)
    # During a replay, the restored state may be ahead of the partition in one of the inputs.
    saved_up_to = np.maximum(entry["saved_up_to"], positions)
    header = _HEADER.pack(*counts, *saved_up_to, len(description), len(preparation))
    return seal(_KIND, _VERSION, b"".join((header, description, preparation, detector)))


def load_sensor(roster: Roster, sensor: str, record: bytes) -> tuple[int, bool]:
    """Enter a stored sensor. Return its slot, and whether its detector was kept.

    If the settings have changed so that the detector is of no use, a fresh one takes its place, and the
    sensor's counts go on. Raises a SnapshotError, and enters nothing, if the record is corrupt or too new.
    """
    _, body = unseal(_KIND, _VERSION, record)
    *numbers, description_size, preparation_size = _HEADER.unpack_from(body)
    description_end = _HEADER.size + description_size
    preparation_end = description_end + preparation_size
    description = bytes(body[_HEADER.size : description_end])
    stored = tuple(orjson.loads(description)["channels"])
    rule, profile = roster.shapes.rule_for(sensor)
    shape = roster.shapes.acquire(rule, tuple(filter(profile.takes, stored)) or stored)
    try:
        row = _load_detector(
            shape, description, body[description_end:preparation_end], body[preparation_end:]
        )
    except BaseException:
        roster.shapes.release(shape)
        raise
    slot = roster.add(sensor, shape, shape.group.add() if row is None else row)
    entry = roster.table[slot]
    for name, number in zip(_COUNTS, numbers, strict=False):
        entry[name] = number
    entry["saved_up_to"] = numbers[len(_COUNTS) :]
    if row is None:
        entry["first_index"] = entry["readings"]
    return slot, row is not None


def _load_detector(
    shape: Shape, description: bytes, preparation: memoryview, detector: memoryview
) -> int | None:
    if description != _describe(shape.channels, _counters(shape), shape.profile.average):
        return None
    try:
        return shape.group.load(bytes(preparation), bytes(detector))
    except IncompatibleSnapshot:
        return None


def _counters(shape: Shape) -> tuple[bool, ...]:
    return tuple(channel.is_counter for channel in shape.traits)


@lru_cache(maxsize=256)
def _describe(channels: tuple[str, ...], counters: tuple[bool, ...], average: int) -> bytes:
    return orjson.dumps({"channels": channels, "counters": counters, "average": average})
