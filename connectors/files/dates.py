"""Dates as people and spreadsheets spell them. A time with no zone is UTC."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Literal

from connectors.times import parse_time

Order = Literal["dmy", "mdy", "ymd"]

SECOND = 1_000_000
DAY = 86_400 * SECOND

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?", re.ASCII)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T_ -]?(\d\d):?(\d\d):?(\d\d)?([.,]\d+)?(Z|[+-][\d:]+)?)?"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d)?(?:[.,:]\d+)?\s*(?:[AP]M|Z)?", re.IGNORECASE)
_DATE_AND_TIME = re.compile(
    r"(?P<date>.{6,}?)[\sT_:,@-]+(?:at\s)?"
    r"(?P<hour>\d\d?)(?P<colon>[:.-])(?P<minute>\d\d)(?:(?P=colon)(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>[a-z]{1,4})?"
    r"\s*(?:(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?"
    r"(?:\sUTC|\s\(.*\))?(?P<year>\s\d{4})?",
    re.IGNORECASE,
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.\u5e74]) ?(\d\d?)(?:\2|\u6708) ?(\d{1,4})[.\u65e5]?")
_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
# Names that mean several zones, such as CST and IST, are left out.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}


def read_date(cell: str, order: Order | None) -> int | None:
    """Microseconds since the epoch. With no `order`, a date that needs one gives None."""
    if is_iso(cell):
        return parse_time(cell)
    if len(cell) > 80:
        return None
    if compact := _COMPACT.fullmatch(cell):
        return parse_time("{}-{}-{}T{}:{}:{}".format(*compact.groups("00")) + "".join(compact.groups("")[6:]))
    day, time = _split(cell)
    midnight = _midnight(day, order)
    return None if midnight is None or time is None else midnight + time


def is_iso(cell: str) -> bool:
    return _ISO.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return read_date(cell, "dmy") is not None or read_date(cell, "mdy") is not None


def is_time_of_day(cell: str) -> bool:
    return _TIME_OF_DAY.fullmatch(cell) is not None


def needs_order(cell: str) -> bool:
    """Whether the cell begins with two numbers that could each be the day, as far as their place goes."""
    numbers = _THREE_NUMBERS.fullmatch(_split(cell[:80])[0])
    return numbers is not None and len(numbers[1]) <= 2


def proven_order(cells: Iterable[str]) -> Order | None:
    """The order shown by a day past the 12th, by dots, or by the number that moves on at midnight."""
    last: tuple[int, int, int] | None = None
    for cell in cells:
        day, time = _split(cell[:80])
        numbers = _THREE_NUMBERS.fullmatch(day)
        if numbers is None or time is None or not is_date(cell):
            continue
        first, second = int(numbers[1]), int(numbers[3])
        if max(first, second) > 12:
            return "dmy" if first > 12 else "mdy"
        if numbers[2] == ".":
            return "dmy"
        if last and last[2] - time > DAY // 2:
            step = (first - last[0], second - last[1])
            if step in ((1, 0), (0, 1)):
                return "dmy" if step == (1, 0) else "mdy"
        last = first, second, time
    return None


def _split(cell: str) -> tuple[str, int | None]:
    """The date's text, and the time since that day's midnight in UTC."""
    cell = _WEEKDAY.sub("", cell)
    found = _DATE_AND_TIME.fullmatch(cell)
    if found is None:
        return cell, 0
    return found["date"] + (found["year"] or ""), _since_midnight(found)


def _since_midnight(found: re.Match[str]) -> int | None:
    hour, minute, second = int(found["hour"]), int(found["minute"]), int(found["second"] or 0)
    zone = _ZONE_HOURS.get((found["zone"] or "Z").upper())
    if hour > (12 if found["half"] else 24) or minute > 59 or second > 60 or zone is None:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "pP")
    ahead = 60 * zone
    if found["sign"]:
        ahead = int(found["sign"] + "1") * (60 * int(found["zone_hours"]) + int(found["zone_minutes"] or 0))
    fraction = int((found["fraction"] or "")[:6].ljust(6, "0"))
    return ((60 * hour + minute - ahead) * 60 + second) * SECOND + fraction


@lru_cache(maxsize=1024)
def _midnight(text: str, order: Order | None) -> int | None:
    parts = _numeric_date(text, order) or _named_date(text)
    if parts is None or len(parts[0]) not in (2, 4):
        return None
    year, month, day = map(int, parts)
    if len(parts[0]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days * DAY
    except ValueError:
        return None


def _numeric_date(text: str, order: Order | None) -> tuple[str, str, str] | None:
    if not (numbers := _THREE_NUMBERS.fullmatch(text)):
        return None
    first, _, second, third = numbers.groups()
    if len(first) == 4 or order == "ymd":
        return first, second, third
    if order == "mdy" or (order is None and int(first) == int(second)):
        return third, first, second
    return (third, second, first) if order == "dmy" else None


def _named_date(text: str) -> tuple[str, str, str] | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text.lower())
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    if len(numbers) != 2 or len(words) != 1 or len(words[0]) < 3 or max(map(len, numbers)) > 4:
        return None
    months = [n for n, names in enumerate(_MONTH_NAMES, 1) if f" {words[0]}" in f" {names}"]
    day, year = numbers if len(numbers[0]) <= 2 else numbers[::-1]
    return (year, str(months[0]), day) if len(months) == 1 else None
