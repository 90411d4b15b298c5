import json

import numpy as np

from connectors.payloads.encoder import encode_readings
from connectors.readings import NO_TIME, Readings
from tests.support.payloads import EPOCH, TIME


def readings(sensors, origins, values, times=None):
    values = np.array(values, float)
    names = tuple(f"c{number}" for number in range(values.shape[1]))
    times = np.array(times or [NO_TIME] * len(sensors))
    return Readings(list(sensors), [names], np.zeros(len(sensors), int), values, times, np.array(origins))


def test_missing_values_and_times_are_left_out():
    values = [[1, np.nan], [np.nan, np.inf], [0.1, 2]]
    encoded = encode_readings(readings("abc", [4, 5, 6], values, [EPOCH * 10**6, 0, NO_TIME]))
    assert [(origin, key, json.loads(value)) for origin, key, value in encoded] == [
        (4, b"a", {"sensor": "a", "time": TIME, "values": {"c0": 1}}),
        (6, b"c", {"sensor": "c", "values": {"c0": 0.1, "c1": 2}}),
    ]


def test_only_neighbours_of_one_sensor_and_origin_share_a_record():
    encoded = encode_readings(readings("aaaaba", [0, 0, 0, 1, 1, 1], [[1]] * 6), per_record=2)
    counts = [(origin, key, value.count(b"values")) for origin, key, value in encoded]
    assert counts == [(0, b"a", 2), (0, b"a", 1), (1, b"a", 1), (1, b"b", 1), (1, b"a", 1)]


def test_records_stay_under_half_a_megabyte():
    wide = readings("a" * 300, [0] * 300, np.random.default_rng(0).normal(size=(300, 256)))
    values = [value for _, _, value in encode_readings(wide, per_record=300)]
    assert 490_000 < max(map(len, values)) <= 500_000
    assert sum(value.count(b"values") for value in values) == 300
