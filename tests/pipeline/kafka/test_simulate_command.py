import json
import re
import signal
from collections import defaultdict
from statistics import fmean, stdev

from tests.support.kafka import read_topic, wait_for_messages


def test_it_publishes_the_fleet_and_says_truly_when_it_changes_a_sensor(falcon, kafka):
    result = falcon.run("simulate", "--sensors", 4, "--rate", 1600, "--duration", 1, kafka=kafka)
    assert (result.returncode, result.stderr) == (0, "")
    history = defaultdict(list)
    for message in read_topic(kafka.brokers, kafka.readings_topic):
        reading = json.loads(message.value())
        assert message.key().decode() == reading["sensor"]
        history[reading["sensor"]].append(reading["values"])
    assert {sensor: len(rows) for sensor, rows in history.items()} == dict.fromkeys(
        ["pump-1", "pump-2", "room-1", "room-2"], 400
    )
    changes = re.findall(r"^Changed (\S+) at reading (\d+): .* \((\w+)", result.stdout, re.MULTILINE)
    assert sorted(sensor for sensor, *_ in changes) == sorted(history)
    for sensor, index, channel in changes:
        values = [row[channel] for row in history[sensor]]
        before, after = values[: int(index)], values[int(index) :]
        assert fmean(abs(value - fmean(before)) for value in after) > 2 * stdev(before)


def test_without_a_duration_it_runs_until_ctrl_c(falcon, kafka):
    simulate = falcon.spawn("simulate", kafka=kafka)
    wait_for_messages(kafka.brokers, kafka.readings_topic, 20)
    simulate.send_signal(signal.SIGINT)
    assert (simulate.wait(), simulate.log) == (0, "")
