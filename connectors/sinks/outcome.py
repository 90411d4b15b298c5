"""What an HTTP answer means for the alarm that was posted."""

from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from enum import Enum, auto

LONGEST_RETRY_AFTER = 24 * 3600.0


class Verdict(Enum):
    ACCEPTED = auto()
    UNAVAILABLE = auto()  # waiting may help, whatever the alarm
    FAILED = auto()  # the receiver may be down, or this alarm may break it
    MISCONFIGURED = auto()  # the address or credential is wrong, whatever the alarm
    INVALID = auto()  # the receiver blames the request's content
    REFUSED = auto()  # it does not say whether this alarm or its sender is at fault


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: str = ""  # completes "<the receiver> ..."
    detail: str = ""  # the start of the answer's body, which may echo a secret
    retry_after: float = 0.0


def verdict_of(status: int, has_retry_after: bool) -> Verdict:
    if 200 <= status < 300:
        return Verdict.ACCEPTED
    # Some services announce a rate limit by a 403 with Retry-After.
    if status in (408, 423, 425, 429) or has_retry_after:
        return Verdict.UNAVAILABLE
    if status >= 500:
        return Verdict.FAILED
    if status < 400 or status in (401, 404, 405, 407, 410, 414, 415, 421, 426):
        return Verdict.MISCONFIGURED
    return Verdict.INVALID if status in (400, 409, 413, 422) else Verdict.REFUSED


def seconds_to_wait(retry_after: str, now: datetime) -> float:
    """A Retry-After header holds seconds or a date. Anything else asks for no wait."""
    try:
        seconds = float(retry_after)
    except ValueError:
        try:
            date = parsedate_to_datetime(retry_after)
        except (ValueError, OverflowError):
            return 0.0
        seconds = (date.replace(tzinfo=date.tzinfo or UTC) - now).total_seconds()
    return min(seconds, LONGEST_RETRY_AFTER) if seconds > 0 else 0.0
