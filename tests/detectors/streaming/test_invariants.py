"""However readings are cut up, mixed with other sensors' or interrupted, the outcome is the same."""

import dataclasses
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors import Detector
from detectors.streaming.bank import StreamingBank
from tests.support.signals import eventful, feed, noise

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


@seeded
@given(st.integers(0, 2**32), st.integers(1, 10), st.lists(st.integers(0, 900), max_size=12))
def test_single_readings_chunks_and_reloads_give_identical_alarms(seed, channels, cuts):
    readings = eventful(900, channels, seed)
    whole, single, chunked, reloaded = (Detector(channels, false_alarm_every=1000) for _ in range(4))
    expected = whole.update_many(readings)
    one_by_one = [alarm for reading in readings if (alarm := single.update(reading))]
    in_chunks, with_reloads = [], []
    for start, stop in pairwise([0, *sorted(cuts), 900]):
        in_chunks += chunked.update_many(readings[start:stop])
        with_reloads += reloaded.update_many(readings[start:stop])
        reloaded = Detector.from_bytes(reloaded.to_bytes())
        assert reloaded.statistic == chunked.statistic
    assert expected
    # By repr, as NaN equals nothing.
    assert repr(expected) == repr(one_by_one) == repr(in_chunks) == repr(with_reloads)
    assert whole.to_bytes() == single.to_bytes() == chunked.to_bytes() == reloaded.to_bytes()


def test_mixed_sensors_fare_as_they_would_alone():
    streams = [eventful(1500, 3, seed) for seed in range(30)]
    rng = np.random.default_rng(0)
    owners = rng.permutation(np.repeat(np.arange(30), 1500))
    values, tags = np.empty((len(owners), 3)), rng.integers(-(2**63), 2**63, len(owners))
    for owner, stream in enumerate(streams):
        values[owners == owner] = stream
    bank, statistics = StreamingBank(3), np.empty(len(owners), np.float32)
    rows = np.array([bank.add() for _ in streams])

    hits = bank.update(rows[owners], values, tags, statistics)

    assert len(hits) > 100  # more than one kernel call can report
    for owner, stream in enumerate(streams):
        alone, places = StreamingBank(3), np.flatnonzero(owners == owner)
        expected, expected_statistics = feed(alone, alone.add(), stream, tags[places])
        own = [hit for hit in hits if owners[hit.place] == owner]
        assert repr([hit.alarm for hit in own]) == repr([hit.alarm for hit in expected])
        assert [hit.place for hit in own] == [places[hit.alarm.index] for hit in own]
        assert [hit.change_tag for hit in own] == [tags[places[hit.alarm.change_index]] for hit in own]
        assert np.array_equal(statistics[places], expected_statistics)
        assert bank.dump(rows[owner]) == alone.dump(0)


@seeded
@given(
    st.lists(st.tuples(st.floats(), st.floats(0, 1e300), st.floats(-3, 3), st.integers(1, 80)), max_size=12)
)
def test_no_history_leaves_the_detector_blind_or_its_alarms_unsound(stretches):
    detector, alarms = Detector(2), []
    for level, scale, slope, count in stretches:
        with np.errstate(all="ignore"):
            readings = level + scale * noise(count, 2, seed=count) + slope * np.arange(count)[:, None]
        alarms += detector.update_many(readings)
        assert 0 <= detector.statistic < 100
    alarms += detector.update_many(noise(3000, 2))
    assert detector.update_many(noise(100, 2, seed=1) + 20)
    for alarm in alarms:
        assert 0 <= alarm.change_index <= alarm.index
        assert abs(sum(change.share for change in alarm.channels) - 1) < 1e-9
        assert np.isfinite(dataclasses.astuple(alarm.channels[0].after)).all()
