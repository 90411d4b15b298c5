"""Files of one payload a line, such as JSON Lines, read by the decoder that the workers use."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from connectors.files.blocks import Block
from connectors.files.report import BadRow, Report
from connectors.files.selection import NameFilter, Selection
from connectors.payloads.decoder import Decoder
from connectors.readings import Readings
from connectors.text import quoted

COMMENT = ("#", "//", "```")

_JSON = re.compile(r"\{|\[\s*(?:$|[{\[\]]|[-\d.,\seE+]+\],?$)")
_LINE_PROTOCOL = re.compile(r'(?:\\.|[^\s\\,])+(?:,(?:\\.|[^\s\\])+)? (?:\\.|[^\s=,\\])+=(?:[-\d"]|[tTfF]).*')
_LINES_COMPARED = 5


def holds_records(start: Block) -> bool | None:
    """Whether the first lines are payloads rather than a table's; None until there is a line to tell by."""
    lines = [line.strip() for line in start.text[:100_000].split("\n", 1000)[:1000]]
    lines = [line for line in lines if line and not line.startswith(COMMENT)][:_LINES_COMPARED]
    if not lines:
        return None
    payloads = sum(bool(_JSON.match(line) or _LINE_PROTOCOL.fullmatch(line[:2000])) for line in lines)
    return lines[0] in ("[", "{") or payloads > len(lines) / 2


def read_records(
    blocks: Iterable[Block], decoder: Decoder, selection: Selection, sensor: str, report: Report
) -> Iterator[Readings]:
    names = NameFilter(selection, report)
    for block in blocks:
        lines = block.lines()
        values = [_payload(text, line, report) for line, text in enumerate(lines, block.line)]
        decoded = decoder.decode([None] * len(values), values, sensor)
        readings = decoded.readings
        readings.origins = readings.origins + block.line
        for rejection in decoded.rejections:
            line = block.line + rejection.origin
            if report.stops_at_bad_rows and (
                before := readings.take(np.flatnonzero(readings.origins < line))
            ):
                yield names.apply(before)
            report.bad_row(_problem(lines[rejection.origin].strip(), rejection.reason), line)
        if readings:
            yield names.apply(readings)
    names.close()


def _payload(text: str, line: int, report: Report) -> bytes | None:
    text = text.strip()
    if text.startswith(COMMENT):
        report.count("passed over a comment", line)
        return None
    # An array written one entry a line has commas and brackets between its payloads.
    return None if text in ("", "[", "]") else text.removesuffix(",").encode()


def _problem(text: str, reason: str) -> BadRow:
    if text in ("{", "[{"):
        return BadRow("a JSON value is spread over several lines", "put each on one line with `jq -c`")
    return BadRow(f"{quoted(text)} gives no reading ({reason.rstrip('.')})")
