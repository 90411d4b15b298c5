"""The places in a JSON document that the user's settings name."""

import re
from dataclasses import dataclass
from typing import Any

from connectors.payloads.reading import Unreadable
from connectors.text import quoted


@dataclass(frozen=True, slots=True)
class Place:
    container: Any
    index: str | int

    @property
    def value(self) -> Any:
        return self.container[self.index]

    def clear(self) -> None:
        self.container[self.index] = None


class Path:
    """`a.b.0`, which may also be written `$.a.b[0]`; `$` is the whole document. Names may hold dots."""

    def __init__(self, setting: str, text: str) -> None:
        self._setting = setting
        self._text = text
        self._dotted = re.sub(r"\[(\d+)\]", r".\1", text.removeprefix("$")).removeprefix(".")
        self.first_step = self._dotted.partition(".")[0]

    def find(self, document: object) -> Place | None:
        if not self._dotted:
            return Place([document], 0)
        return _find(document, self._dotted) or _find(document, self._text)

    def require(self, document: object) -> Place:
        if place := self.find(document):
            return place
        raise self.refusal("is not in the value")

    def refusal(self, fault: str) -> Unreadable:
        return Unreadable("missing_path", f"The {self._setting} {quoted(self._text)} {fault}.")


def _find(node: object, path: str) -> Place | None:
    if place := _child(node, path):
        return place
    for dot in re.finditer(r"\.", path):
        if (parent := _child(node, path[: dot.start()])) and (
            place := _find(parent.value, path[dot.end() :])
        ):
            return place
    return None


def _child(node: object, name: str) -> Place | None:
    if isinstance(node, dict) and name in node:
        return Place(node, name)
    if isinstance(node, list) and name.isdecimal() and int(name) < len(node):
        return Place(node, int(name))
    return None
