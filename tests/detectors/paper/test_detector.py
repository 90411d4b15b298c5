"""`PaperDetector` and the bounds, as a user of the library meets them."""

import math

import numpy as np
import pytest

from detectors import PaperDetector
from detectors.paper import calibrate_threshold, delay_bound, null_bound, regret_bound, safe_threshold


def three_levels(seed=0):
    return np.random.default_rng(seed).normal(np.repeat([0.0, 4.0, 0.0], 90))


def with_intercept(reading):
    return [0.3, reading[0] / 6]


def test_it_restarts_after_an_alarm_as_a_new_detector_would():
    readings = three_levels()
    first, second = PaperDetector(1, 5.0).update_many(readings)
    [afresh] = PaperDetector(1, 5.0).update_many(readings[first.index + 1 :])
    assert (first.change_index, second.change_index) == pytest.approx((90, 180), abs=1)
    assert (second.index, second.statistic) == (first.index + 1 + afresh.index, afresh.statistic)


@pytest.mark.parametrize(
    "settings",
    [{}, {"window": 20}, {"reference": 20}, {"features": with_intercept}],
    ids=lambda each: str([*each]),
)
def test_one_by_one_in_chunks_and_through_snapshots_are_the_same(settings):
    readings, random = three_levels(), np.random.default_rng(1)
    whole, single, chunked = (PaperDetector(1, 4.0, **settings) for _ in range(3))
    expected = whole.update_many(readings)
    assert len(expected) == 2
    assert [alarm for alarm in map(single.update, readings) if alarm] == expected
    found = []
    for chunk in np.split(readings, np.sort([64, *random.integers(0, 270, 12)])):
        found += chunked.update_many(chunk)
        statistic = chunked.statistic
        chunked = PaperDetector.from_bytes(chunked.to_bytes(), settings.get("features"))
        assert chunked.statistic == statistic
    assert found == expected
    assert whole.to_bytes() == single.to_bytes() == chunked.to_bytes()


@pytest.mark.parametrize(("scale", "offset"), [(1e6, 0), (1e-6, 0), (0.01, 1e6), (1e300, 0)])
def test_units_do_not_matter(scale, offset):
    readings = three_levels()
    expected = [alarm.index for alarm in PaperDetector(1, 5.0).update_many(readings)]
    assert [alarm.index for alarm in PaperDetector(1, 5.0).update_many(scale * readings + offset)] == expected


def test_a_feature_function_sees_no_missing_value():
    readings = three_levels()
    readings[::10] = np.nan
    alarms = PaperDetector(1, 4.0, features=with_intercept).update_many(readings)
    assert [alarm.change_index for alarm in alarms] == pytest.approx([91, 181], abs=2)


def test_a_feature_function_that_fails_leaves_the_detector_as_it_was():
    watcher = PaperDetector(1, 4.0, features=lambda reading: [1, math.inf if reading[0] < 0 else 0])
    before = watcher.to_bytes()
    with pytest.raises(ValueError, match="2 finite numbers"):
        watcher.update_many([1.0, 2.0, -1.0])
    assert watcher.to_bytes() == before
    with pytest.raises(ValueError, match="feature function"):
        PaperDetector.from_bytes(before)


@pytest.mark.parametrize(
    "mistake",
    [
        {"channels": 0},
        {"channels": 1.5},
        {"threshold": 0},
        {"threshold": math.nan},
        {"threshold": "2"},
        {"features": "legendre"},
        {"features": "custom"},
        {"degree": 0},
        {"degree": 101},
        {"optimizer": "adam"},
        {"beta": -1},
        {"epsilon": math.inf},
        {"window": 5},
        {"reference": 0},
        {"radius": 0},
        {"warm_up": -1},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(mistake):
    with pytest.raises(ValueError, match=next(iter(mistake))):
        PaperDetector(**{"channels": 1, "threshold": 2.0} | mistake)


@pytest.mark.parametrize("runs", [[], np.ones((3, 60)), np.arange(60.0).reshape(3, 20), np.arange(60.0)])
def test_runs_that_say_nothing_give_no_threshold(runs):
    with pytest.raises(ValueError, match="run"):
        calibrate_threshold(runs)


def test_bounds_are_the_papers_formulas():
    e, log = math.exp(2), math.log
    theory = {"dimension": 3, "logit_bound": 2}
    assert null_bound(10, delta=0.1, **theory) == pytest.approx((9 * e + (9.5 + 31 * e / 6) * log(40)) / 10)
    threshold = 9 * e + (9.5 + 31 * e / 6) * log(2 * 150 * 149 / 0.1)
    assert safe_threshold(150, delta=0.1, **theory) == pytest.approx(threshold)
    assert safe_threshold(150, delta=0.1, margin=10, **theory) == pytest.approx(threshold / 10)
    assert regret_bound("ons", 75, **theory) == pytest.approx(15 * (2 * e + 8) * log(75))
    assert regret_bound("ftal", 75, **theory) == pytest.approx(192 * (2 * e + 8) * (1 + log(75)))
    change = {"divergence": 0.3, "regret": 20, "logit_bound": 2, "delta": 0.1}
    assert delay_bound(5, approximation_error=0.2, **change) == 2 * math.ceil((25 + 14 * log(10)) / 0.28)
    assert delay_bound(5, approximation_error=0.8, **change) == math.inf
    with pytest.raises(ValueError, match="delta"):
        null_bound(10, delta=1, **theory)
