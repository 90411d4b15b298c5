import numpy as np
import pytest

from benchmarks.detection.noises import NOISES
from detectors import Detector
from tests.support.signals import alarms_of, changes_of, noise, stepped

SEEDS = range(10)


def flicker(count, chance, seed=0):
    return 20 + 0.1 * (np.random.default_rng(seed).random((count, 1)) < chance)


@pytest.mark.parametrize("size", [2, 5, 1000])
def test_three_levels_give_exactly_two_alarms(size):
    for seed in SEEDS:
        readings = stepped(stepped(noise(3000, seed=seed), 1000, size), 2000, size)
        assert changes_of(readings) == pytest.approx([1000, 2000], abs=10)


@pytest.mark.parametrize(("size", "channel"), [(10, 0), (-10, 0), (6, 0), (10, 2)])
def test_a_second_change_soon_after_an_alarm_is_found(size, channel):
    for seed in SEEDS:
        readings = stepped(noise(1500, seed=seed), 1000, 10)
        second = alarms_of(readings)[0].index + 15
        assert changes_of(stepped(readings, second, size, channel)) == pytest.approx([1000, second], abs=1)


@pytest.mark.parametrize(
    "transform",
    [
        lambda x: x * 1e6,
        lambda x: x * 1e-6,
        lambda x: x * 1e250,
        lambda x: x * -1e-250,
        lambda x: x * 0.01 + 1e9,
        lambda x: x * [1e6, 1, 1e-6],
        lambda x: x[:, [2, 0, 1]],
    ],
)
def test_units_offset_and_order_do_not_matter(transform):
    for seed in SEEDS:
        readings = stepped(noise(4000, seed=seed), 1000, 2)
        readings[2000:, 1] *= 3
        readings[3000:, 2] = 0.3 * readings[3000:, 1] + 0.44 * readings[3000:, 2]
        plain, changed = (
            [(a.index, a.change_index) for a in alarms_of(x)] for x in (readings, transform(readings))
        )
        assert len(plain) == 3
        assert changed == plain


@pytest.mark.parametrize("level", [0.0, 20.1, -1e300])
def test_a_constant_stream_never_alarms(level):
    assert alarms_of(np.full((50_000, 2), level), false_alarm_every=100) == []


@pytest.mark.parametrize("at", [17, 30, 50, 100, 1000, 20_000])
@pytest.mark.parametrize("size", [1e-9, 1, -1e12])
def test_a_lasting_step_in_a_constant_stream_alarms_once(at, size):
    assert changes_of(stepped(np.full((at + 2000, 2), 20.0), at, size)) == [at]


@pytest.mark.parametrize("chance", [0.002, 0.02, 0.2, 0.5])
def test_flicker_of_one_quantum_does_not_alarm_but_a_step_through_it_does(chance):
    assert alarms_of(flicker(50_000, chance)) == []
    assert alarms_of(np.vstack([flicker(1000, 0), flicker(5000, chance)])) == []
    assert changes_of(stepped(flicker(2000, chance), 1000, 0.3)) == [1000]


def test_a_slow_cycle_through_a_coarse_converter_does_not_alarm():
    cycle = 3 * np.sin(np.arange(20_000) / 230)[:, None]
    assert alarms_of(np.round(cycle + 0.15 * noise(20_000, 1))) == []


def test_a_run_of_equal_values_from_a_coarse_converter_is_no_fall_in_spread():
    wandering = next(NOISES["wander 0.1"](np.random.default_rng(0), (300_000, 1)))
    changes = [alarm.channels[0] for alarm in alarms_of(np.round(wandering / 3), false_alarm_every=1e5)]
    assert [change for change in changes if abs(change.after.mean - change.before.mean) < 0.5] == []


@pytest.mark.parametrize("at", [0, 7, 15, 16, 500, 990])
@pytest.mark.parametrize("spike", [50, 1e300, -1.7e308])
@pytest.mark.parametrize("scale", [1, 0])
def test_a_lone_spike_neither_alarms_nor_blinds(at, spike, scale):
    readings = stepped(scale * noise(1500), 1000, 5)
    readings[at, 0] = spike
    [alarm] = alarms_of(readings)
    assert 1000 < alarm.index < 1015
    assert alarm.change_index == 1000


@pytest.mark.parametrize("glitch", [(9, 17), (10, 14), (-9, 9), (-10, 8), (60, 0, 30), (-9, 9, 11)], ids=str)
def test_the_return_from_a_glitch_of_several_readings_is_no_step(glitch):
    for seed in SEEDS:
        readings = noise(2100, 1, seed)
        readings[2000 : 2000 + len(glitch), 0] += glitch
        assert changes_of(readings) == []


@pytest.mark.parametrize("size", [30, 1e3, 1e12])
def test_a_start_up_transient_does_not_blind(size):
    for seed in SEEDS:
        readings = stepped(noise(1100, 1, seed), 1000, 5)
        readings[:4] *= size
        assert changes_of(readings)[-1:] == pytest.approx([1000], abs=3)


@pytest.mark.parametrize("name", ["gaussian", "ar(1) 0.9", "wander 0.1", "sine 288"])
def test_a_huge_step_is_found_early_in_any_regime(name):
    for seed in SEEDS:
        readings = next(NOISES[name](np.random.default_rng(seed), (1500, 1)))
        assert changes_of(stepped(stepped(readings, 1000, 500), 1045, -500)) == pytest.approx(
            [1000, 1045], abs=2
        )


@pytest.mark.parametrize("size", [20, 1000])
def test_a_step_too_early_to_alarm_does_not_blind(size):
    for seed in SEEDS:
        readings = stepped(stepped(noise(600, 1, seed), 16, size), 500, 5)
        assert changes_of(readings)[-1:] == pytest.approx([500], abs=3)


@pytest.mark.parametrize("missing", [np.nan, np.inf, -np.inf])
def test_missing_values_raise_no_alarm_and_hide_no_change_elsewhere(missing):
    readings = stepped(noise(2000), 1000, 5, channel=2)
    readings[600:1400, 0] = readings[::3, 1] = readings[300:350] = missing
    [alarm] = alarms_of(readings)
    assert (alarm.change_index, alarm.channels[0].channel) == (1000, 2)
    [absent] = [change for change in alarm.channels if change.channel == 0]
    assert absent.share == 0
    assert np.isnan(absent.after.mean)


@pytest.mark.parametrize("channels", [3, 20])
def test_a_device_that_sends_one_field_a_message_is_watched(channels):
    readings = stepped(noise(1500 * channels, channels), 1000 * channels, 5, channel=1)
    readings[np.arange(len(readings))[:, None] % channels != np.arange(channels)] = np.nan
    [alarm] = alarms_of(readings)
    assert alarm.channels[0].channel == alarm.change_index % channels == 1
    assert alarm.change_index // channels == pytest.approx(1000, abs=1)
    assert alarm.index - alarm.change_index <= 10 * channels


@pytest.mark.parametrize(
    "name", ["student t3", "wander 0.1", "sine 1440", "sine 288", "ramp 0.01", "correlated"]
)
def test_a_step_is_found_on_top_of_other_movement(name):
    for seed in SEEDS:
        readings = next(NOISES[name](np.random.default_rng(seed), (2150, 3)))
        assert changes_of(stepped(readings, 2000, 12)) == pytest.approx([2000], abs=1)


@pytest.mark.parametrize("quiet", [10**6, pytest.param(10**8, marks=pytest.mark.long)])
def test_an_old_detector_is_as_quick_and_as_small_as_a_young_one(quiet):
    old, young = Detector(1, threshold=12), Detector(1, threshold=12)
    young.update_many(noise(1000, 1))
    assert not any(old.update_many(noise(10**6, 1, seed)) for seed in range(quiet // 10**6))

    def delay(detector, age):
        copies = (Detector.from_bytes(detector.to_bytes()) for _ in range(50))
        return np.median(
            [copy.update_many(noise(200, 1, n) + 2)[0].index - age for n, copy in enumerate(copies)]
        )

    assert delay(old, quiet) <= delay(young, 1000) + 2
    assert len(old.to_bytes()) == len(young.to_bytes())


def test_min_change_silences_small_shifts_only():
    readings = stepped(stepped(0.01 * noise(3000), 1000, 0.2), 2000, 1.0)
    assert changes_of(readings) == [1000, 2000]
    assert changes_of(readings, min_change=0.5) == [2000]
    assert changes_of(readings, min_change=[0, 5, 5]) == [1000, 2000]
    assert changes_of(readings, min_change=[5, 0, 0]) == []


def test_min_change_also_measures_spread_and_correlation():
    wider, linked = noise(2000), noise(2000)
    wider[1000:, 0] *= 5
    linked[1000:, 0] = linked[1000:, 1]
    for readings in wider, linked:
        assert len(alarms_of(readings, min_change=0.5)) == 1
        assert alarms_of(readings, min_change=10) == []
