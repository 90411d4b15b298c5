"""Whatever plans have been learnt, each record gives what the rules alone give."""

import random
import re
import sys
from itertools import product

import pytest

from connectors.limits import Limits
from connectors.payloads.plans import spies
from connectors.payloads.plans.trials import Trials
from tests.connectors.payloads.test_properties import SEEDS
from tests.support.payloads import EPOCH, TIME
from tests.support.plans import Watched, family, samples

MORE = [
    (b"a", b"21.5"),
    (b"a", b"true"),
    (b"a", b'[1767607200, 21.5, "3"]'),
    (b"a", b'{"name": "co2", "value": 612, "q": true, "status": "ok"}'),
    (b"a", b'{"channel": 2.0, "value": 1, "quality": 192, "index": 3, "t": 21.5}'),
    (None, b'{"id": "north", "device_id": "south", "temp": "21.5", "temp_quality": 1}'),
    (None, b'{"device_id": 17, "id": 5, "ts": 1767607200000, "created_at": "%b", "x": 1}' % TIME.encode()),
    (b"17", b'{"op": "c", "before": null, "after": {"id": 17, "x": 1}}'),
    (b"a", b'{"machine_id": "m", "room": "hall", "time": "%b", "x": 1, "x": 2}' % TIME.encode()),
    (b"zigbee2mqtt/a", b'{"sensor": "wall", "state": "ON", "child_lock": false, "linkquality": 9}'),
    (b"a", b'{"deviceInfo":{"devEui":"1"},"devAddr":"2","externalPowerSource":true,"margin":1,'
     b'"batteryLevel":2,"batteryLevelUnavailable":true}'),
    (b"a", b'{"values":[{"id":"x","v":1,"q":true,"t":%d},{"id":"y","v":2,"q":1,"t":%d}]}' % (EPOCH, EPOCH)),
    (b"a", b'm,site=north,floor=3 name="co2",value=612,ok=t 1767607200000000000'),
]  # fmt: skip
ALL = [*samples(), *MORE, *((b"a", seed) for seed in SEEDS)]


def check(seed, records, size, default_sensor=None, **settings):
    """Return the share that plans took."""
    rng, decoder, taken = random.Random(seed), Watched(**settings), 0
    for key, value in records:
        relatives = family(rng, key, value, size)
        for part in (relatives[: size // 4], relatives[size // 4 :]):
            taken += decoder.agrees(part, default_sensor, range(1000, 1000 + len(part)), topic="site.hall")
    return taken / (size * len(records))


def test_on_every_format():
    assert check(0, ALL, 24) > 0.2


@pytest.mark.parametrize(
    "settings",
    [
        {"default_sensor": "file"},
        {
            "limits": Limits(
                max_record_bytes=200, max_nesting=4, max_readings=1, max_channels=2, max_id_length=16
            )
        },
        {"sensor_path": "id"},
        {"sensor_path": "@key.1,@topic.1", "channel_path": "name"},
        {"values_path": "$", "time_path": "ts"},
    ],
    ids=str,
)
def test_under_other_settings(settings):
    keys = [(b"site/north", value) for _, value in MORE]
    assert check(1, [*MORE, *keys, *samples()[-7:]], 24, **settings) > 0


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2, 8))
def test_at_length(seed):
    assert check(seed, ALL, 300, [None, "file"][seed % 2]) > 0.1


@pytest.mark.parametrize("first", range(8))
def test_flags_of_quality_that_hide_each_other(first):
    record = b'{"x": 1, "flow": {"Value": 2, "Good": %b, "Questionable": %b, "Substituted": %b}}'
    records = [(b"a", record % flags) for flags in product([b"true", b"false"], repeat=3)]
    decoder = Watched()
    decoder.agrees([records[first]] * 4)
    assert decoder.agrees(records * 4) > 0


def test_what_depends_on_a_header_a_topic_or_a_timestamp_follows_each_records_own():
    records = [(b"a", b'{"x": 1}')] * 8
    assert not Watched(sensor_path="@header.id").agrees(records, headers=lambda at: [("id", b"s%d" % at)])
    assert not Watched(sensor_path="@topic").agrees(records, topic=lambda at: f"t{at}")
    decoder = Watched(sensor_path="@topic")
    assert [decoder.agrees(records, topic=topic) for topic in "abab"] == [8] * 4
    assert not Watched().agrees(
        [(b"a", b'{"bn": "m", "n": "x", "vb": true, "t": -5}')] * 8, None, range(1, 9)
    )


def test_no_rule_reads_a_value_behind_the_spies_backs(monkeypatch):
    """Wherever a pattern is applied with a loose text at hand, the spies must know the function."""
    unwatched, watch = set(), Trials.watch
    known = spies._ASKED_OF_ALL | spies._QUESTIONS.keys() | spies._OF_CLOCKS

    def audited(trials, values):
        suspects = set()

        def note(frame, event, function):
            if event == "c_call" and isinstance(getattr(function, "__self__", None), re.Pattern):
                texts = (value for value in frame.f_locals.values() if isinstance(value, spies.Text))
                suspects.update((frame.f_code, text.slot) for text in texts if frame.f_code not in known)

        sys.setprofile(note)
        try:
            return watch(trials, values)
        finally:
            sys.setprofile(None)
            cares = trials.witness.cares
            unwatched.update(code.co_name for code, slot in suspects if not cares[slot] & spies.TIGHT)

    monkeypatch.setattr(Trials, "watch", audited)
    decoder = Watched()
    assert sum(decoder.agrees([record] * 2) for record in ALL) > len(ALL)
    assert unwatched == set()


def test_one_entry_that_could_blend_is_enough_to_leave_a_record():
    entries = [b'{"note": %b, "value": 1}' % note for note in (b"false", b'"hall"')]
    records = [(b"a", b"[%b,%b]" % (one, other)) for one in entries for other in entries]
    decoder = Watched()
    decoder.agrees(records * 2)
    assert decoder.left == [1, 2, 3, 5, 6, 7]
