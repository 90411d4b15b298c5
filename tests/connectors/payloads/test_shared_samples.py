import json
from pathlib import Path

import pytest

from tests.support.payloads import decode, rows

SAMPLES = Path(__file__).parents[4] / "shared" / "inputs" / "payloads.jsonl"


@pytest.mark.skipif(not SAMPLES.exists(), reason="no shared folder beside the checkout")
def test_every_sample_gives_what_it_expects():
    samples = [json.loads(line) for line in SAMPLES.read_text().splitlines()]
    assert samples
    for sample in samples:
        decoded = decode(sample["value"], sample["key"])
        readings = [list(row) for row in rows(decoded.readings)]
        outcome = "dead letter" if decoded.rejections else readings or "skip"
        assert outcome == sample["expect"], sample["source"]
