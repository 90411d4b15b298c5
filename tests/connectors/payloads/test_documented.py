"""The examples and tables of docs/payloads.md and docs/alarms.md are true."""

import json
import re
from pathlib import Path
from typing import get_args

import msgspec

from connectors.alarms import describe_alarm, encode_alarm
from connectors.dead_letters import dead_letter
from connectors.limits import Limits
from connectors.payloads.reading import Kind
from connectors.times import parse_time
from tests.support.payloads import EPOCH, TIME, read

DOCS = Path(__file__).parents[3] / "docs"
PAYLOADS, ALARMS = ((DOCS / name).read_text(encoding="utf-8") for name in ("payloads.md", "alarms.md"))


def section(heading):
    return PAYLOADS.split(f"## {heading}\n")[1].split("\n## ")[0]


def table(heading):
    """The code spans in each cell of each row."""
    lines = [line for line in section(heading).splitlines() if line.startswith("|")][2:]
    assert lines
    return [[re.findall("`(.*?)`", cell) for cell in line.split("|")[1:-1]] for line in lines]


def test_each_format_gives_its_sensor_and_channels():
    for _, key, [value], [sensor], channels in table("Formats that need no settings"):
        [(found, _, values)] = read(value, key[0] if key else None)
        assert (found, list(values)) == (sensor, channels)


def test_each_time_is_understood():
    for _, examples in table("Times"):
        assert {parse_time(example) // 10**6 for example in examples} == {EPOCH}


def test_the_paths_example():
    text = section("Any other JSON")
    paths = {f"{name}_path": path for name, path in re.findall(r" --(\w+)-path ([\w.]+)", text)}
    assert read(re.search("{.*}", text)[0], **paths) == [("7", TIME, {"rpm": rpm}) for rpm in (1480, 1483)]


def test_the_limits_are_the_defaults():
    rows = re.findall(r"\| `(\w+)` \| ([\d,]+) \|", section("Limits"))
    assert {name: int(default.replace(",", "")) for name, default in rows} == msgspec.structs.asdict(Limits())


def test_every_header_and_kind_is_listed():
    alarm = json.loads(re.search("```json(.*?)```", ALARMS, re.DOTALL)[1])
    assert describe_alarm(alarm) in ALARMS
    cut = dead_letter(
        None, bytes(999), None, kind="", reason="", topic="", partition=0, offset=0, max_bytes=500
    )
    names = [name for name, _ in (*encode_alarm(alarm, "/app")[2], *cut[2])]
    assert [name for name in (*names, *get_args(Kind)) if f"`{name}`" not in ALARMS] == []
