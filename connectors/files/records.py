"""Files of payloads, such as JSON Lines, read by the decoder that the workers use."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from connectors.files.blocks import COMMENT, Block
from connectors.files.report import BadRow, Report
from connectors.files.selection import NameFilter, Selection
from connectors.files.spread_json import Payloads, cut_payloads
from connectors.limits import Limits
from connectors.payloads.decoder import Decoder
from connectors.payloads.options import PayloadOptions
from connectors.readings import Readings
from connectors.text import quoted

_JSON = re.compile(r"\{|\[\s*(?:[{\[\]]|[-\d.,\seE+]+\],?$)")
_SPREAD_JSON = re.compile(r"\[|\[?\s*\{|\[\s*\{.*,")
_LINE_PROTOCOL = re.compile(r'(?:\\.|[^\s\\])++ (?:\\.|[^\s=,\\])++=[-\d"tTfF]')
_LINES_COMPARED = 5


def holds_records(start: Block) -> bool | None:
    """Whether the first lines are payloads rather than a table's; None until there is a line to tell by."""
    if not (lines := _first_lines(start)):
        return None
    payloads = sum(bool(_JSON.match(line) or _LINE_PROTOCOL.match(line)) for line in lines)
    return _is_spread(lines[0]) or payloads > len(lines) / 2


class RecordReader:
    def __init__(self, options: PayloadOptions, limits: Limits, selection: Selection, report: Report) -> None:
        self._decoder = Decoder(options, limits)
        self._longest = limits.max_record_bytes
        self._names = NameFilter(selection, report)
        self._report = report

    def read(self, start: Block, later: Iterable[Block], sensor: str) -> Iterator[Readings]:
        """`sensor` is the id for payloads that name none."""
        blocks = map(self._without_comments, chain([start], later))
        if any(map(_is_spread, _first_lines(start)[:1])):
            batches = cut_payloads(blocks, self._longest, self._report)
        else:
            batches = map(_one_a_line, blocks)
        for payloads in filter(None, batches):
            yield from map(self._names.apply, filter(None, self._decode(payloads, sensor)))
        self._names.close()

    def _decode(self, payloads: Payloads, sensor: str) -> Iterator[Readings]:
        decoded = self._decoder.decode(
            [None] * len(payloads), [text.encode() for _, text in payloads], sensor
        )
        readings, places = decoded.readings, decoded.readings.origins
        lines = np.array([line for line, _ in payloads], np.int64)
        readings.origins = lines[places]
        for rejection in decoded.rejections:
            if self._report.stops_at_bad_rows:
                yield readings.take(np.flatnonzero(places < rejection.origin))
            line, text = payloads[rejection.origin]
            reason = (
                f"{quoted(' '.join(text[:500].split()))} gives no reading ({rejection.reason.rstrip('.')})"
            )
            self._report.bad_row(BadRow(reason), line)
        used = np.zeros(len(payloads), bool)
        used[places] = used[[rejection.origin for rejection in decoded.rejections]] = True
        if len(idle := lines[~used]):
            self._report.count("passed over a payload that holds no measurement", int(idle[0]), len(idle))
        yield readings

    def _without_comments(self, block: Block) -> Block:
        if not any(mark[0] in block.text for mark in COMMENT):
            return block
        lines = block.lines()
        for place, line in enumerate(lines):
            if line.lstrip().startswith(COMMENT):
                self._report.count("passed over a comment", block.line + place)
                lines[place] = ""
        return Block(block.line, "\n".join(lines) + "\n")


def _first_lines(start: Block) -> list[str]:
    lines = (line.strip() for line in start.text.split("\n", 1000)[:1000])
    return [line for line in lines if line and not line.startswith(COMMENT)][:_LINES_COMPARED]


def _is_spread(first_line: str) -> bool:
    return _SPREAD_JSON.fullmatch(first_line) is not None and not first_line.endswith("],")


def _one_a_line(block: Block) -> Payloads:
    texts = (text.strip().removesuffix(",") for text in block.lines())
    return [(line, text) for line, text in enumerate(texts, block.line) if text]
