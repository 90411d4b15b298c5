"""Which alarm to post next, when, and when to give one up. No I/O and no clock.

One bad alarm and one bad signing key can draw the same 400. Only the other alarms tell them apart. So a
refused alarm is held, uncommitted, while later ones go ahead, and is given up if it is refused again after
one of them was accepted. While the receiver accepts nothing, nothing is proved and alarms stay on the topic.
"""

import random
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item")

FIRST_WAIT, LONGEST_WAIT = 0.5, 60.0
MOST_HELD = 1000
# The last alarm on the topic has none behind it to prove anything. For a few such alarms between
# acceptances, the receiver is believed if it keeps blaming their content.
REFUSALS_TO_BELIEVE = 3
BELIEVED_AT_START, BELIEVED_AFTER_ACCEPTANCE = 1, 3


@dataclass(eq=False)
class Entry(Generic[Item]):
    item: Item
    refusals: int = 0
    accepted_when_refused: int = 0


class Backlog(Generic[Item]):
    def __init__(self) -> None:
        self.accepted = 0
        self.held: list[Entry[Item]] = []
        self._fresh: deque[Entry[Item]] = deque()
        self._believable = BELIEVED_AT_START
        self._failures = 0
        self._paused_until = 0.0
        self._retry_held_at = 0.0  # one for all, so that a thousand held alarms are not a thousand retries

    def __iter__(self) -> Iterator[Item]:
        return (entry.item for entry in (*self.held, *self._fresh))

    @property
    def wants_more(self) -> bool:
        return not self._fresh

    def add(self, item: Item) -> None:
        self._fresh.append(Entry(item))

    def clear(self) -> None:
        """Forget the alarms, but not what is known of the receiver."""
        self.held.clear()
        self._fresh.clear()

    def next(self, now: float) -> Entry[Item] | None:
        if now < self._paused_until:
            return None
        if overtaken := next(filter(self._was_overtaken, self.held), None):
            return overtaken
        if self._fresh and len(self.held) < MOST_HELD:
            return self._fresh[0]
        if self.held and now >= self._retry_held_at:
            return min(self.held, key=lambda entry: entry.refusals)
        return None

    def accept(self, entry: Entry[Item]) -> None:
        self.remove(entry)
        self.accepted += 1
        self._believable = BELIEVED_AFTER_ACCEPTANCE
        self._failures = 0

    def pause(self, now: float, at_least: float = 0.0) -> float:
        """Post nothing for a while, longer each time. Returns the seconds."""
        self._failures += 1
        seconds = max(backoff(self._failures), at_least)
        self._paused_until = now + seconds
        return seconds

    def refuse(self, entry: Entry[Item], now: float, *, blames_content: bool) -> bool:
        """Hold the alarm, and say whether it is now refused for good."""
        if not entry.refusals:
            self._fresh.remove(entry)
            self.held.append(entry)
        elif self._was_overtaken(entry):
            return True
        entry.refusals += 1
        entry.accepted_when_refused = self.accepted
        self._retry_held_at = now + backoff(entry.refusals)
        if blames_content and entry.refusals >= REFUSALS_TO_BELIEVE and len(self.held) <= self._believable:
            self._believable -= 1
            return True
        return False

    def remove(self, entry: Entry[Item]) -> None:
        (self.held if entry.refusals else self._fresh).remove(entry)

    def _was_overtaken(self, entry: Entry[Item]) -> bool:
        return entry.accepted_when_refused < self.accepted


def backoff(failures: int) -> float:
    """Doubles up to a limit, with jitter so that several forwarders do not return together."""
    return min(FIRST_WAIT * 2 ** min(failures - 1, 16), LONGEST_WAIT) * random.uniform(0.75, 1.0)
