"""What a field's name says of it: a sensor's id, a clock, other bookkeeping, or a measurement."""

import re
from functools import lru_cache
from typing import NamedTuple

# Names are compared without case or punctuation. In each list of candidates the earlier name wins.
SENSOR_IDS = ("sensor", "sensorid", "sensorname")
DEVICE_IDS = ("deviceid", "devid", "device", "devicename", "deveui")
# These may as well name a message or a part of the device, so the record's key comes before them.
WEAK_IDS = (
    *("machineid", "assetid", "nodeid", "stationid", "meterid", "thingid", "thingname", "clientid"),
    *("serialnumber", "serial", "mac", "macaddress", "imei", "id"),
)
TIMES = (
    *("time", "timestamp", "ts", "datetime", "eventtime", "measuredat", "recordedat", "observedat"),
    *("timestampms", "timems", "tsms", "timeutc", "epoch", "unixtime", "lastseen", "createdat", "receivedat"),
    *("date", "t", "dt"),
)

ABOUT_THE_DEVICE = ("device", "deviceinfo", "sensor")
WRAPPERS = (
    *ABOUT_THE_DEVICE,
    *("enddeviceids", "meta", "metadata", "header", "headers", "tags", "data", "payload", "body"),
)

# On their own these count time or rows, but `rain.hour` and `uv.index` are measurements.
_UNLESS_QUALIFIED = frozenset({"year", "month", "day", "hour", "minute", "second", "index"})
_NO_QUALIFIERS = frozenset({"", "clock", "rtc", "gps", *WRAPPERS})
_BOOKKEEPING = frozenset(
    {*SENSOR_IDS, *DEVICE_IDS, *WEAK_IDS, *TIMES} - {"t", "dt"}
    | {"millis", "micros", "nanos", "timezone", "tz"}
    | {"sequence", "idx", "row", "fcnt", "fport", "sn", "fw", "firmware", "ver", "qos"}
)
_NUMBERING = re.compile(
    r"(seq|sequence|serial|msg|message|packet|pkt|frame|boot|sample|row)(no|nr|num|number|count|counter|cnt|id)"
)
_LAST_WORDS = frozenset(
    {"id", "ids", "uid", "uuid", "guid", "eui", "imsi", "iccid", "addr", "address"}
    | {"seq", "version", "crc", "checksum", "nonce"}
)
_ANY_WORDS = frozenset({"timestamp", "uptime", "epoch"})
# `cycle_time` and `t` are measurements while they are small, and clocks when they hold an epoch time.
_CLOCK_WORDS = frozenset(
    {"t", "dt", "ts", "tst", "time", "date", "at", "utc", "unix", "clock", "created", "updated", "seen"}
)
_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_LONGEST_KNOWN = 64  # also bounds the cache's memory

LEAST_EPOCH = 1e9  # in seconds it is 2001; smaller numbers count from a boot, or are no clock at all


class Name(NamedTuple):
    plain: str
    is_bookkeeping: bool
    may_be_clock: bool


def classify(field: str) -> Name:
    return _classify(field[-_LONGEST_KNOWN:])


@lru_cache(maxsize=4096)
def _classify(field: str) -> Name:
    words = [word.lower() for word in _WORD.findall(field)] or [""]
    plain = "".join(words)
    is_bookkeeping = (
        plain in _BOOKKEEPING
        or words[-1] in _LAST_WORDS
        or not _ANY_WORDS.isdisjoint(words)
        or _NUMBERING.fullmatch(plain) is not None
    )
    return Name(plain, is_bookkeeping, not _CLOCK_WORDS.isdisjoint(words))


def is_measurement(field: str, number: float, parent: str = "") -> bool:
    name = classify(field)
    if name.plain in _UNLESS_QUALIFIED:
        return classify(parent).plain not in _NO_QUALIFIERS
    return not (name.is_bookkeeping or (name.may_be_clock and number >= LEAST_EPOCH))
