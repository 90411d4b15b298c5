import random

import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from connectors.dead_letters import DeadLetter, dead_letter, read_dead_letter

NOTES = {"kind": "malformed", "reason": "Cut short.", "topic": "in", "partition": 2, "offset": 9}


def batch_bytes(key, value, headers):
    batch = DefaultRecordBatchBuilder(2, 0, 1, 1, 0, 0, batch_size=2**30)
    batch.append(0, None, key, value, headers)
    return len(batch.build())


@pytest.mark.parametrize(("key", "value"), [(b"\xff", b"\0\x80"), (None, None), (b"", b"")])
def test_the_record_goes_whole(key, value):
    headers = [("trace", b"\xfe"), ("trace", None)]
    letter = dead_letter(key, value, headers, **NOTES, max_bytes=10_000)
    assert read_dead_letter(*letter) == DeadLetter(key, value, headers, **NOTES, original_bytes=None)
    assert [name for name, _ in letter[2][2:]] == [f"falcon_{name}" for name in NOTES]


def test_a_value_too_large_is_cut_and_marked_and_the_rest_kept():
    letter = read_dead_letter(*dead_letter(b"k", b"v" * 50_000, [("h", b"1")], **NOTES, max_bytes=10_000))
    assert (letter.key, letter.headers, letter.original_bytes) == (b"k", [("h", b"1")], 50_003)
    assert 9500 < len(letter.value) < 10_000


def test_whatever_is_large_the_letter_fits_a_kafka_batch():
    rng = random.Random(0)
    for _ in range(300):
        key, value = (rng.choice([None, bytes(rng.choice([1, 1500, 9000]))]) for _ in range(2))
        headers = [("é", bytes(rng.choice([0, 3000]))) for _ in range(rng.choice([0, 1, 600]))]
        notes = NOTES | {"reason": "é" * rng.choice([1, 9000]), "topic": "t" * 249}
        most = rng.randrange(1700, 6000)
        letter = dead_letter(key, value, headers, **notes, max_bytes=most)
        assert batch_bytes(*letter) <= most
        found = read_dead_letter(*letter)
        assert (found.original_bytes is None) == (
            (found.key, found.value, found.headers) == (key, value, headers)
        )


def test_a_letter_that_fails_again_keeps_its_first_notes_and_reads_as_the_latest():
    first = dead_letter(b"k", bytes(9000), None, **NOTES, max_bytes=2000)
    second = read_dead_letter(*dead_letter(*first, **NOTES | {"offset": 10}, max_bytes=10_000))
    assert (second.offset, second.original_bytes, second.headers) == (10, None, first[2])


def test_a_reason_cannot_forge_log_lines():
    letter = dead_letter(None, b"", None, **NOTES | {"reason": "a\nb"}, max_bytes=10_000)
    assert read_dead_letter(*letter).reason == r"a\nb"


@pytest.mark.parametrize("headers", [None, [("a", b"1")], [("falcon_kind", b"x")]])
def test_other_records_are_not_dead_letters(headers):
    assert read_dead_letter(b"k", b"v", headers) is None
