"""What the scanner writes.

Numbers and times go there as they are. Whatever must become a Python object, such as a sensor's id or a
reading's channel names, is kept as a numbered JSON text, and mostly only once however often it comes.
"""

from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from connectors.payloads.scanner.jit import step
from connectors.payloads.scanner.tokens import COMMA, Bytes, peek

READINGS, NUMBERS, LONG_BYTES, TEXTS = range(4)  # the counts
ORIGIN, SENSOR, LAYOUT, TIME, TIME_TEXT = range(5)  # the columns; SENSOR, LAYOUT and TIME_TEXT number texts
NULL = 0  # the text of a field that is left out
UNDECODABLE = ()  # no JSON gives a tuple

_NULL_TEXT = b"null,"
_RECENT_TEXTS = 4096
# Any number or text takes at least so many bytes of input, and so does any reading.
_SHORTEST_FIELD, _SHORTEST_READING = len('"a":1'), len('{"values":{"a":1}}')


class Tape(NamedTuple):
    counts: NDArray[np.int64]
    columns: NDArray[np.int64]
    numbers: NDArray[np.float64]  # of all readings, end to end; NaN stands for the next of the long numbers
    long_numbers: Bytes  # each followed by a comma
    texts: Bytes  # likewise
    text_starts: NDArray[np.int64]  # and the end of the last
    recent_texts: NDArray[np.int64]  # by their hash


def blank_tape(input_bytes: int) -> Tape:
    """With room for all that so much input can hold, as the scanner does not check."""
    tape = Tape(
        np.array([0, 0, 0, 1]),
        np.empty((5, input_bytes // _SHORTEST_READING), np.int64),
        np.empty(input_bytes // _SHORTEST_FIELD),
        np.empty(input_bytes, np.uint8),
        np.empty(input_bytes + len(_NULL_TEXT), np.uint8),
        np.empty(input_bytes // _SHORTEST_FIELD + 2, np.int64),
        np.full(_RECENT_TEXTS, NULL, np.int64),
    )
    tape.texts[: len(_NULL_TEXT)], tape.text_starts[:2] = list(_NULL_TEXT), (0, len(_NULL_TEXT))
    return tape


def numbers_on(tape: Tape) -> NDArray[np.float64]:
    numbers = tape.numbers[: tape.counts[NUMBERS]]
    if size := tape.counts[LONG_BYTES]:
        numbers[np.isnan(numbers)] = _decode_all(tape.long_numbers[:size])
    return numbers


def texts_on(tape: Tape) -> NDArray[np.object_]:
    starts = tape.text_starts[: tape.counts[TEXTS] + 1]
    try:
        decoded = _decode_all(tape.texts[: starts[-1]])
    except orjson.JSONDecodeError:
        decoded = [_decode_one(tape.texts[start : end - 1]) for start, end in pairwise(starts.tolist())]
    return np.fromiter(decoded, object, len(decoded))


def _decode_all(texts: Bytes) -> list[Any]:
    return orjson.loads(b"[%b]" % texts[:-1].tobytes())


def _decode_one(text: Bytes) -> Any:
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(text.data)
    return UNDECODABLE


@step
def copy_with_comma(data: Bytes, start: int, end: int, target: Bytes, at: int) -> int:
    for place in range(start, end):
        target[np.uintp(at)] = peek(data, place)
        at += 1
    target[at] = COMMA
    return at + 1


@step
def draft_start(tape: Tape) -> int:
    """Where the next text is to be written."""
    return tape.text_starts[tape.counts[TEXTS]]


@step
def keep_draft(tape: Tape, end: int) -> int:
    """The number of the text just written, or of a recent one that is the same."""
    start, bucket = draft_start(tape), 0
    for place in range(start, end):
        bucket = (bucket * 33 + peek(tape.texts, place)) & (_RECENT_TEXTS - 1)
    if not _is_same(tape, tape.recent_texts[bucket], start, end):
        tape.recent_texts[bucket] = tape.counts[TEXTS]
        tape.counts[TEXTS] += 1
        tape.text_starts[tape.counts[TEXTS]] = end
    return tape.recent_texts[bucket]


@step
def keep_text(tape: Tape, data: Bytes, start: int, end: int) -> int:
    return keep_draft(tape, copy_with_comma(data, start, end, tape.texts, draft_start(tape)))


@step
def _is_same(tape: Tape, text: int, start: int, end: int) -> bool:
    other = tape.text_starts[text]
    if tape.text_starts[text + 1] - other != end - start:
        return False
    for offset in range(end - start):
        if peek(tape.texts, other + offset) != peek(tape.texts, start + offset):
            return False
    return True
