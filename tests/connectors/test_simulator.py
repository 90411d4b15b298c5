import numpy as np

from connectors.simulator import SimulatedFleet


def test_the_seed_alone_fixes_values_and_changes():
    whole, changes = SimulatedFleet(7, seed=1).take(7000, time=0)
    fleet = SimulatedFleet(7, seed=1)
    parts = [fleet.take(count, time=0) for count in (1, 0, 2999, 4000)]
    assert np.array_equal(np.concatenate([part.values for part, _ in parts]), whole.values)
    assert [change for _, some in parts for change in some] == changes
    assert not np.array_equal(SimulatedFleet(7, seed=2).take(7000, time=0)[0].values, whole.values)


def test_a_large_fleet_reports_in_turn():
    readings, _ = SimulatedFleet(100_000).take(100_002, time=500, interval=2.5)
    assert len(set(readings.sensors)) == 100_000
    assert readings.sensors[-2:] == ["pump-1", "room-1"]
    assert [readings.layouts[n] for n in readings.layout[-2:]] == [
        ("x", "y", "z"),
        ("temperature", "humidity", "co2"),
    ]
    assert readings.times[:3].tolist() == [500, 502, 505]


def test_every_change_it_reports_is_clear_in_the_values_and_in_no_other_channel():
    fleet = SimulatedFleet(12)
    readings, changes = fleet.take(12 * 4000, time=0)
    first = {change.sensor: change.index for change in reversed(changes)}
    assert len(first) == 12
    assert all(220 <= index < 320 for index in first.values())
    for change in (change for change in changes if change.index < 3800):
        number = fleet.sensors.index(change.sensor)
        series = readings.values[number::12]
        before, after = series[change.index - 200 : change.index], series[change.index : change.index + 200]
        shift = abs(after.mean(0) - before.mean(0)) / np.maximum(before.std(0), after.std(0))
        gain = abs(np.log(after.std(0) / before.std(0)))
        names = np.array(readings.layouts[readings.layout[number]])
        assert set(names[(shift > 0.45) | (gain > 0.5)]) == set(change.channels)
        assert shift.max() > 5 or gain.max() > 1


def test_a_quiet_fleet_never_changes():
    readings, changes = SimulatedFleet(2, change_every=None).take(20_000, time=0)
    assert changes == []
    assert readings.values[::2].std(axis=0).max() < 0.09
