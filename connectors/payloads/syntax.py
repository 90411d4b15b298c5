"""From a record's bytes to JSON documents: framing, encodings, NaN and depth."""

import codecs
import math
import re
from typing import Any

import orjson

from connectors.limits import Limits
from connectors.payloads.reading import Unreadable

_FRAME_BYTES = 5  # Confluent's: a zero and a schema id
_MAYBE_NOT_FINITE = re.compile(r"nan|inf|e\+?\d{3}|(?<!\d)\d{200}", re.IGNORECASE)
# Strings are matched so that their contents are passed over.
_STRING_OR_NUMBER = re.compile(
    r'"(?:[^"\\]++|\\.)*+"?|(?P<number>-?(?:nan|inf(?:inity)?|\d++(?:\.\d++)?(?:e[+-]?\d++)?))',
    re.IGNORECASE | re.ASCII,
)


def decode_text(data: bytes) -> str:
    """The text of a key or value, without Confluent's framing or a byte order mark."""
    if data.startswith(b"\0") and len(data) >= _FRAME_BYTES:
        return _unframe(data)
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16") if is_utf16 else data.decode().removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        if data.startswith(b"\x1f\x8b"):
            raise Unreadable("binary", "The value is gzipped; let the producer compress instead.") from None
        raise Unreadable("binary", f"The value is not UTF-8 text (at byte {error.start:,}).") from None


def parse_json(text: str, limits: Limits) -> list[Any]:
    """The one document in `text`, or one for each line. NaN and infinity become null."""
    try:
        documents = _documents(text)
    except orjson.JSONDecodeError as error:
        if "depth" in error.msg or "recursion" in error.msg:
            raise _too_deep(limits) from None
        raise Unreadable(
            "malformed", f"The value is not valid JSON: {error.msg} (at character {error.pos:,})."
        ) from None
    if text.count("{") + text.count("[") > limits.max_nesting:
        _check_depth(documents, limits)
    return documents


def _unframe(data: bytes) -> str:
    body = data[_FRAME_BYTES:]
    try:
        # Not bare numbers: a small Avro integer is often the code of a digit.
        if isinstance(_documents(text := body.decode())[0], dict | list | str):
            return text
    except ValueError:
        if body.startswith((b'{"', b"[{")):
            return decode_text(body)  # broken JSON, which the parser will explain
    schema = int.from_bytes(data[1:_FRAME_BYTES])
    raise Unreadable(
        "binary", f"The value looks like Avro or Protobuf (schema id {schema}); only JSON is read."
    )


def _documents(text: str) -> list[Any]:
    try:
        return [orjson.loads(text)]
    except orjson.JSONDecodeError:
        pass
    if _MAYBE_NOT_FINITE.search(text):
        text = _STRING_OR_NUMBER.sub(_null_unless_finite, text)
    lines = [line for line in map(str.strip, text.split("\n")) if line]
    if len(lines) > 1 and all(line[0] + line[-1] in ("{}", "[]") for line in lines):
        return [orjson.loads(line) for line in lines]
    return [orjson.loads(text)]


def _null_unless_finite(token: re.Match[str]) -> str:
    return "null" if token["number"] and not math.isfinite(float(token[0])) else token[0]


def _check_depth(level: list[Any], limits: Limits) -> None:
    for _ in range(limits.max_nesting + 1):
        if not (containers := [node for node in level if type(node) in (dict, list)]):
            return
        level = [child for node in containers for child in (node.values() if type(node) is dict else node)]
    raise _too_deep(limits)


def _too_deep(limits: Limits) -> Unreadable:
    return Unreadable("max_nesting", f"The value is nested deeper than max_nesting ({limits.max_nesting}).")
