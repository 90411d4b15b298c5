"""Faults in stored state, and settings that change under it."""

import subprocess

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import ConfigResource

from detectors.snapshot import seal
from tests.faults.load import SENSORS, WARM_READINGS
from tests.faults.rig import count, ids
from tests.support.kafka import admin, create_topic, read_topic
from tests.support.waiting import TIMEOUT

VICTIM, VICTIM_KEY = "room-1", b"sensor/room-1"


def run_through(rig, *flags):
    """One worker takes another stretch of readings, and stops."""
    rig.load.send(WARM_READINGS)
    worker = rig.worker("a", *flags).ready()
    rig.drain()
    restarts = {
        cause: worker.metric("falcon_sensor_restarts_total", cause=cause) for cause in ("corrupt", "settings")
    }
    worker.leave()
    return worker.log, restarts


def stored(rig):
    return [message for message in read_topic(rig.address, rig.changelog) if message.key() == VICTIM_KEY][-1]


def overwrite(rig, change):
    record, producer = stored(rig), Producer({"bootstrap.servers": rig.address})
    producer.produce(rig.changelog, change(record.value()), VICTIM_KEY, record.partition())
    assert producer.flush(TIMEOUT) == 0


def test_a_corrupt_snapshot_restarts_that_sensor_alone(rig):
    run_through(rig)
    before = rig.published()[VICTIM]
    overwrite(rig, lambda record: record[:100] + bytes([record[100] ^ 1]) + record[101:])
    log, restarts = run_through(rig)
    assert restarts == {"corrupt": 1, "settings": 0}
    assert VICTIM in log
    published, expected = rig.published(), rig.detected()
    assert len(set(ids(published))) == count(published)
    assert published.pop(VICTIM)[len(before)]["sequence"] == 1
    del expected[VICTIM]
    assert published == expected


def test_a_newer_snapshot_stops_the_worker_and_is_left_as_it_is(rig):
    run_through(rig)
    newer = seal(b"SENS", 999, b"from the future")
    overwrite(rig, lambda _: newer)
    rig.load.send(WARM_READINGS)
    worker = rig.worker()
    assert worker.wait(TIMEOUT) == 2
    assert "A newer release wrote this state" in worker.log
    assert "Traceback" not in worker.log
    assert stored(rig).value() == newer


def test_a_new_threshold_keeps_the_state_and_new_averaging_warms_up_again(rig):
    run_through(rig)
    _, restarts = run_through(rig, "--false-alarm-every", 10_000)
    assert restarts == {"corrupt": 0, "settings": 0}
    thresholds = [alarm["threshold"] for alarm in rig.published()[VICTIM]]
    assert thresholds[-1] < thresholds[0]
    log, restarts = run_through(rig, "--average", 2)
    assert restarts == {"corrupt": 0, "settings": SENSORS}
    assert "warm up again" in log
    for alarms in rig.published().values():
        assert [alarm["sequence"] for alarm in alarms] == list(range(1, len(alarms) + 1))
        assert [alarm["index"] for alarm in alarms] == sorted({alarm["index"] for alarm in alarms})


def test_a_full_disk_stops_the_worker_with_nothing_lost(make_rig):
    on_a_tiny_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    on_a_tiny_disk += ['mount -t tmpfs -o size=600k none "$0" && exec "$@"']
    rig = make_rig(partitions=1)
    (folder := rig.folder / "a").mkdir()
    try:
        subprocess.run([*on_a_tiny_disk, folder, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("This user cannot mount a small disk.")
    rig.flow(rate=5000)
    worker = rig.worker(sabotage="small-memtables", wrapper=[*on_a_tiny_disk, folder])
    assert worker.wait(TIMEOUT) == 2
    assert "No space left" in worker.log
    assert count(rig.published()) > 0
    rig.worker().busy()
    rig.verify()


def test_the_changelog_is_made_compacted_and_one_that_is_not_is_refused(rig):
    rig.worker().ready().leave()
    client = admin(rig.address)
    [answer] = client.describe_configs([ConfigResource("topic", rig.changelog)]).values()
    assert answer.result(TIMEOUT)["cleanup.policy"].value == "compact"
    create_topic(rig.address, f"{rig.kafka.app_id}-2-state-changelog", 4)
    arguments = ("worker", "--app-id", f"{rig.kafka.app_id}-2", "--web-port", 0)
    assert "cleanup.policy=delete" in rig.falcon.refuses(*arguments, kafka=rig.kafka)
