"""The sensor that a record's key names."""

import re

import orjson

from connectors.payloads.reading import Unreadable
from connectors.payloads.syntax import decode_text

# A key that begins with none of these is its sensor's id as it stands.
WRAPPED = re.compile('[{"\0\ufeff]')


def key_text(key: bytes | None) -> str | None:
    try:
        return key.decode() if key else None
    except UnicodeDecodeError:
        return None


def sensor_in_key(key: bytes | None) -> str | None:
    """The key's text, out of any JSON that Kafka Connect wrapped it in. None if it is absent or binary."""
    text = key_text(key)
    if not key or (text and not WRAPPED.match(text)):
        return text
    if text is None and not key.startswith(b"\0"):
        return None
    try:
        text = decode_text(key)
        return _name(orjson.loads(text)) if text.startswith(("{", '"')) else _unless_binary(text)
    except Unreadable:
        return None
    except orjson.JSONDecodeError:
        return text


def _unless_binary(text: str) -> str | None:
    # A serialised integer begins with a zero byte, and is valid UTF-8 only by chance.
    return text if text and text[0] != "\0" else None


def _name(document: object) -> str | None:
    if isinstance(document, dict) and document.keys() == {"schema", "payload"}:
        document = document["payload"]
    if not isinstance(document, dict):
        return _scalar(document)
    if len(document) == 1:
        return _scalar(*document.values())
    return ",".join(f"{field}={_scalar(document[field]) or ''}" for field in sorted(document)) or None


def _scalar(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    try:
        return orjson.dumps(value, option=orjson.OPT_SORT_KEYS).decode()
    except orjson.JSONEncodeError:  # nested too deep
        return None
