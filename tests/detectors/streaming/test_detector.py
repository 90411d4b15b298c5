import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest

from detectors import Detector
from tests.support.signals import alarms_of, noise, stepped


def test_an_alarm_describes_every_channel_in_its_own_units():
    readings = stepped(noise(1100) * [1, 0.4, 50] + [0, 40, 500], 1000, 8, channel=1)
    [alarm] = alarms_of(readings)
    assert alarm.statistic > alarm.threshold == Detector(3).threshold
    assert alarm.channels[0].channel == 1
    assert alarm.channels[0].share > 0.9
    assert sum(change.share for change in alarm.channels) == pytest.approx(1)
    for change in alarm.channels:
        before, after = np.split(readings[: alarm.index + 1, change.channel], [alarm.change_index])
        assert (change.after.mean, change.after.std) == pytest.approx((after.mean(), after.std()))
        assert change.before.mean == pytest.approx(before.mean(), abs=0.05 * before.std())
        assert change.before.std == pytest.approx(before.std(), rel=0.05)


def test_before_is_where_a_drifting_channel_had_got_to():
    [alarm] = alarms_of(stepped(noise(2100, 1) + 0.05 * np.arange(2100)[:, None], 2000, 10))
    assert alarm.channels[0].before.mean == pytest.approx(100, abs=1.5)


def test_a_change_of_correlation_names_both_channels():
    readings = noise(1300, 5)
    readings[1000:, 4] = -readings[1000:, 1]
    [alarm] = alarms_of(readings)
    assert {change.channel for change in alarm.channels[:2]} == {1, 4}


def test_an_alarm_holds_plain_python_numbers():
    [alarm] = Detector(np.int64(3), threshold=np.float32(7)).update_many(stepped(noise(1100), 1000, 5))
    assert "np." not in repr(alarm)
    assert json.loads(json.dumps(dataclasses.asdict(alarm)))["change_index"] == 1000


def test_readings_come_in_the_forms_that_people_have():
    detector = Detector(1)
    assert detector.update(1) is detector.update([2.0]) is detector.update(None) is None
    assert detector.update_many([]) == detector.update_many([1, 2]) == detector.update_many([[True]]) == []
    masked, gappy = Detector(2), Detector(2)
    masked.update_many(np.ma.masked_equal([[1, -999]], -999))
    gappy.update([1, None])
    assert masked.to_bytes() == gappy.to_bytes()


@pytest.mark.parametrize(
    "reading", [[1, 2], [[1, 2, 3]], 1.0, ["a", "b", "c"], [1j, 2, 3], [1, [2], 3], {"x": 1}]
)
def test_a_bad_reading_is_refused_and_changes_nothing(reading):
    detector = Detector(3)
    with pytest.raises(ValueError, match="must"):
        detector.update(reading)
    with pytest.raises(ValueError, match="must"):
        detector.update_many([reading])
    assert detector.to_bytes() == Detector(3).to_bytes()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("channels", [0, -1, 2.5, "3", True, None]),
        ("false_alarm_every", [0, 99, np.nan, np.inf, "often", None]),
        ("threshold", [0, -1, np.nan, "high"]),
        ("min_change", [-1, np.nan, [1, 2], [1, 2, -3], "big", None]),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, values):
    for value in values:
        with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
            Detector(**{"channels": 3, name: value})


def test_a_copy_carries_on_by_itself():
    detector = Detector(3)
    detector.update_many(noise(1000))
    copies = [copy.copy(detector), copy.deepcopy(detector), pickle.loads(pickle.dumps(detector))]
    expected = detector.update_many(noise(50) + 5)
    assert expected
    assert [each.update_many(noise(50) + 5) for each in copies] == [expected] * 3
