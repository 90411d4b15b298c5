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
