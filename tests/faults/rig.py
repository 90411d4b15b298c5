"""Real workers on a real broker under load, and the check that the topics hold what `detect` prints."""

import json
import signal
import sys
import urllib.error
import urllib.request
from collections import defaultdict
from contextlib import closing, suppress
from itertools import zip_longest
from pathlib import Path

from confluent_kafka import Consumer, KafkaException, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from pipeline.local.broker.ports import free_port
from tests.faults import saboteur
from tests.faults.load import WARM_READINGS, Load
from tests.support.kafka import create_topic, partitions_of, read_topic, unique_settings
from tests.support.processes import COMMAND, Falcon, Running, environment
from tests.support.waiting import TIMEOUT, wait_for

SESSION_TIMEOUT = 2
CHECKOUT = Path(__file__).parents[2]
_LOOPBACK_ONLY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Worker(Running):
    def __init__(self, command, log_stem, folder, port, **options):
        super().__init__(command, log_stem, **options)
        self.folder, self.port = folder, port

    def get(self, path):
        """The status and text of a page; status 0 if nothing answers."""
        try:
            with _LOOPBACK_ONLY.open(f"http://127.0.0.1:{self.port}{path}", timeout=10) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def alive(self):
        """Wait until it is past its first look at Kafka; if that fails, it says so and exits."""
        self.wait_until(lambda: self.get("/healthz")[0] == 200, "it is alive")
        return self

    def ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 200, "it is ready")
        return self

    def owns(self):
        return self.metric("falcon_partitions", role="active")

    def busy(self):
        """Wait until it commits an alarm, so that a fault now falls while readings are in flight."""
        before = self.metric("falcon_alarms_total")
        self.wait_until(lambda: self.metric("falcon_alarms_total") > before, "it commits an alarm")
        return self

    def arm(self):
        self.folder.mkdir(exist_ok=True)
        (self.folder / "armed").touch()

    def disarm(self):
        """Whether that was in time to stop its signal."""
        return saboteur.take_away(self.folder / "armed")

    def crash(self):
        assert self.poll() is None, self.log
        assert self.stop(patience=0) == -signal.SIGKILL

    def leave(self):
        assert self.stop(patience=TIMEOUT) == 0, self.log


class Rig:
    def __init__(self, address, folder, partitions=4, replicas=1, seed=0, config=None):
        self.address, self.folder = address, folder
        self.kafka = unique_settings(address)
        self.changelog = f"{self.kafka.app_id}-state-changelog"
        self.rekeyed = f"{self.kafka.app_id}-rekeyed"
        self.falcon = Falcon(folder)
        self.topics = [self.kafka.readings_topic]  # that have readings
        self.flags = []  # for every worker from now on
        create_topic(address, self.kafka.readings_topic, partitions, replicas, config)
        self.load = Load(address, self.kafka.readings_topic, partitions, folder / "readings.jsonl", seed)

    def close(self):
        self.load.close()
        self.falcon.close()

    def flow(self, **options):
        self.load.send(WARM_READINGS)
        self.load.start(**options)

    def add_topic(self, partitions, sensors=(), replicas=1):
        """Another readings topic, on which these sensors of the load publish from now on."""
        self.topics.append(topic := f"{self.kafka.readings_topic}-{len(self.topics) + 1}")
        create_topic(self.address, topic, partitions, replicas)
        self.load.elsewhere |= dict.fromkeys(sensors, (topic, partitions))
        return topic

    def worker(self, name="a", *flags, sabotage=None, wrapper=(), checkout=CHECKOUT):
        """Start a worker. One of the same name has the same data folder."""
        folder, port = self.folder / name, free_port()
        (folder / "armed").unlink(missing_ok=True)
        program = (sys.executable, "-m", "tests.faults.saboteur", sabotage) if sabotage else COMMAND
        defaults = {"FALCON_SESSION_TIMEOUT": SESSION_TIMEOUT, "FALCON_CHECKPOINT_INTERVAL": 2}
        command = [
            *wrapper,
            *program,
            "worker",
            "--data-dir",
            folder,
            "--web-port",
            port,
            *self.flags,
            *flags,
        ]
        log_stem = self.folder / f"{name}-{len(self.falcon.spawned)}"
        options = {"env": environment(self.kafka, defaults), "cwd": checkout}
        self.falcon.spawned.append(Worker(list(map(str, command)), log_stem, folder, port, **options))
        return self.falcon.spawned[-1]

    def frozen_worker(self, step, *flags, also=""):
        """One that has stopped after this step of a commit that holds alarms."""
        worker = self.worker("a", *flags, sabotage=f"freeze-after:{step}{also}")
        worker.busy().arm()
        worker.wait_for_text(f"signalled after {step}")
        return worker

    def settled(self, *workers):
        """Wait until these workers share all the partitions between them."""

        def share_all():
            ready = [worker.ready() for worker in workers]
            together = all(
                len(json.loads(worker.get("/api/workers")[1])["workers"]) == len(ready) for worker in ready
            )
            partitions = partitions_of(self.address, self.rekeyed)
            return together and sum(worker.owns() for worker in ready) == len(partitions)

        wait_for(share_all, "the workers to share the partitions")

    def lag(self, topic):
        settings = {"bootstrap.servers": self.address, "group.id": self.kafka.app_id, "log_level": 0}
        settings["isolation.level"] = "read_uncommitted"  # so that an open transaction counts as lag
        wanted = [TopicPartition(topic, number) for number in partitions_of(self.address, topic)]
        with closing(Consumer(settings)) as consumer, suppress(KafkaException):
            lags = [
                abs(consumer.get_watermark_offsets(at, TIMEOUT)[1] - at.offset)
                for at in consumer.committed(wanted, TIMEOUT)
            ]
            return sum(lags) if lags else None

    def drain(self):
        """Stop the load, and wait until the workers have committed all of it."""
        self.load.stop()
        self.load.flush()
        for topic in (*self.topics, self.rekeyed):
            wait_for(lambda topic=topic: self.lag(topic) == 0, f"no lag on {topic}", 2 * TIMEOUT)

    def published(self):
        """Each sensor's alarms as a read-committed consumer sees them."""
        return by_sensor(message.value() for message in read_topic(self.address, self.kafka.alarms_topic))

    def incidents(self):
        return by_sensor(message.value() for message in read_topic(self.address, self.kafka.incidents_topic))

    def detected(self, *flags):
        result = self.falcon.run("detect", "--json", *flags, self.load.path, timeout=10 * TIMEOUT)
        assert result.returncode == 0, result.stderr
        return by_sensor(result.stdout.splitlines())

    def verify(self, also_broken=(), incidents=True):
        """Return the number of alarms, having checked them, the incidents and the dead letters."""
        self.drain()
        expected = self.detected()
        assert sum(map(len, expected.values())) >= len(expected) > 0
        # A consumer stops at an open transaction, and a dead worker's stays open until it is fenced.
        with suppress(AssertionError):
            wait_for(lambda: count(self.published()) >= count(expected), timeout=20)
        published = self.published()
        compare(counts(published), counts(expected), "alarms were lost or repeated")
        compare(published, expected, "alarms differ from those of detect")
        letters = [message.value() for message in read_topic(self.address, self.kafka.dead_letter_topic)]
        assert sorted(letters) == sorted([*self.load.broken, *also_broken]), (
            "dead letters were lost or repeated"
        )
        if incidents:
            compare(self.incidents(), self.detected("--incidents"), "incidents differ from those of detect")
        return count(expected)


def compare(published, expected, complaint):
    for sensor in sorted(published.keys() | expected.keys()):
        for found, wanted in zip_longest(published.get(sensor, ()), expected.get(sensor, ())):
            assert found == wanted, f"{complaint}: {sensor} has\n{found}\nin place of\n{wanted}"


def by_sensor(lines):
    alarms = defaultdict(list)
    for alarm in map(json.loads, lines):
        alarm.pop("source", None)
        alarms[alarm["sensor"]].append(alarm)
    return dict(alarms)


def counts(alarms):
    return {sensor: [(alarm["sequence"], alarm["index"]) for alarm in own] for sensor, own in alarms.items()}


def count(alarms):
    return sum(map(len, alarms.values()))


def ids(alarms):
    return [alarm["id"] for own in alarms.values() for alarm in own]
