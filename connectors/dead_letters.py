"""A record that could not be used, kept as it was, with headers that say where it came from and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from connectors.text import printable

Header: TypeAlias = tuple[str, bytes | None]

_PREFIX = "falcon_"
_LONGEST_REASON = 1000
# Upper bounds on what Kafka's record format adds to a batch of one record, and to each of its headers.
_RECORD_OVERHEAD = 100
_HEADER_OVERHEAD = 10


@dataclass(frozen=True, slots=True)
class DeadLetter:
    """A dead letter read back. `original_bytes` is set only if the record had to be cut."""

    key: bytes | None
    value: bytes | None
    headers: list[Header]
    kind: str
    reason: str
    topic: str
    partition: int
    offset: int
    original_bytes: int | None


def dead_letter(
    key: bytes | None,
    value: bytes | None,
    headers: Sequence[Header] | None,
    *,
    kind: str,
    reason: str,
    topic: str,
    partition: int,
    offset: int,
    max_bytes: int,
) -> tuple[bytes | None, bytes | None, list[Header]]:
    """The key, value and headers to publish. With Kafka's framing they take at most `max_bytes`.

    The headers that explain it are never dropped; they need up to 1,500 bytes.
    """
    original = list(headers or ())
    notes = _notes(
        kind=kind,
        reason=printable(reason).encode()[:_LONGEST_REASON].decode(errors="ignore"),
        topic=topic,
        partition=partition,
        offset=offset,
    )
    if _RECORD_OVERHEAD + len(key or b"") + len(value or b"") + _size([*original, *notes]) <= max_bytes:
        return key, value, [*original, *notes]

    whole = len(key or b"") + len(value or b"") + _size(original) - _HEADER_OVERHEAD * len(original)
    notes += _notes(truncated="true", original_bytes=whole)
    room = max(max_bytes - _RECORD_OVERHEAD - _size(notes), 0)
    # Key and headers get a quarter each, or what the value leaves, so that none crowds out the others.
    key = key and key[: max(room // 4, room - len(value or b"") - _size(original))]
    room -= len(key or b"")
    kept = _those_that_fit(original, max(room // 3, room - len(value or b"")))
    return key, value and value[: room - _size(kept)], [*kept, *notes]


def read_dead_letter(
    key: bytes | None, value: bytes | None, headers: Sequence[Header] | None
) -> DeadLetter | None:
    """The inverse of `dead_letter`, or None for a record that it did not write."""
    headers = list(headers or ())
    # A replayed dead letter can fail again, and then its earlier notes are among its own headers.
    starts = [place for place, (name, _) in enumerate(headers) if name == _PREFIX + "kind"]
    if not starts:
        return None
    notes = {
        name.removeprefix(_PREFIX): (text or b"").decode(errors="replace")
        for name, text in headers[starts[-1] :]
    }
    try:
        return DeadLetter(
            key,
            value,
            headers[: starts[-1]],
            notes["kind"],
            notes["reason"],
            notes["topic"],
            int(notes["partition"]),
            int(notes["offset"]),
            int(notes["original_bytes"]) if "truncated" in notes else None,
        )
    except (KeyError, ValueError):
        return None


def _notes(**notes: object) -> list[Header]:
    return [(_PREFIX + name, str(note).encode()) for name, note in notes.items()]


def _size(headers: Sequence[Header]) -> int:
    return sum(len(name.encode()) + len(value or b"") + _HEADER_OVERHEAD for name, value in headers)


def _those_that_fit(headers: Sequence[Header], room: int) -> list[Header]:
    kept = []
    for header in headers:
        if (size := _size([header])) <= room:
            kept.append(header)
            room -= size
    return kept
