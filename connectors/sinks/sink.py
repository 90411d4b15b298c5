"""What every sink offers."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from yarl import URL


class Request(NamedTuple):
    body: bytes
    headers: dict[str, str]


class Sink(Protocol):
    url: URL

    def request(self, alarm: Mapping[str, Any], source: str, now: float) -> Request:
        """What to post for an attempt at `now`, in epoch seconds. `source` is the CloudEvents source."""
