"""The body of a paper detector's snapshot: a length, a JSON header of that length, and the row."""

import json
import struct
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from detectors.paper.design import Design
from detectors.paper.state import Floats, row_words
from detectors.snapshot import CorruptSnapshot, seal, unseal

KIND, VERSION = b"FALP", 1
_LENGTH = struct.Struct("<I")


class Saved(NamedTuple):
    design: Design
    threshold: float
    room: int
    row: Floats


def write(saved: Saved) -> bytes:
    fields = {"design": asdict(saved.design), "threshold": saved.threshold, "room": saved.room}
    header = json.dumps(fields, separators=(",", ":")).encode()
    return seal(KIND, VERSION, _LENGTH.pack(len(header)) + header + saved.row.astype("<f8").tobytes())


def read(snapshot: bytes) -> Saved:
    _, body = unseal(KIND, VERSION, snapshot)
    try:
        end = _LENGTH.size + _LENGTH.unpack_from(body)[0]
        fields = json.loads(bytes(body[_LENGTH.size : end]))
        design, room = Design(**fields["design"]), fields["room"]
        row = np.frombuffer(body[end:], "<f8").reshape(row_words(design.plan(room)))
        return Saved(design, fields["threshold"], room, row)
    except (struct.error, ValueError, TypeError, KeyError) as error:
        raise CorruptSnapshot(f"the snapshot does not hold a paper detector ({error})") from None
