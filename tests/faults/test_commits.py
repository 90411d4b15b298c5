"""Connections that break, and brokers that crash, in the middle of a commit."""

import os
import signal
import time
from contextlib import contextmanager, nullcontext

import pytest
from aiokafka import errors

from tests.support.kafka import cluster, elect, partitions_of, read_topic
from tests.support.proxy import END_TRANSACTION, STEPS, Proxy
from tests.support.waiting import TIMEOUT, wait_for

TRANSACTIONS = "__transaction_state"


@pytest.fixture
def proxy(rig):
    with Proxy(rig.address) as proxy:
        rig.flags += ["--brokers", proxy.address]
        rig.flow()
        yield proxy


def end_late(proxy):
    """What Kafka says to a commit's last step when it arrives inside the next transaction."""
    answer = proxy.cut(END_TRANSACTION, is_late=True).result(TIMEOUT)
    return errors.for_code(int.from_bytes(answer[-2:]))


def test_an_unanswered_commit_cannot_end_a_later_transaction(rig, proxy):
    worker = rig.worker().ready().busy()
    assert end_late(proxy) is errors.InvalidProducerEpoch
    worker.wait_for_text("left a step of a commit unanswered")
    proxy.cut(END_TRANSACTION, is_late=False).result(TIMEOUT)
    worker.busy()
    rig.verify()


@pytest.mark.long
def test_it_would_if_the_step_were_only_sent_again(rig, proxy):
    rig.worker(sabotage="resend-steps").ready().busy()
    assert end_late(proxy) is errors.NoError


@pytest.mark.long
def test_every_step_loses_its_answer_or_arrives_late(rig, proxy):
    worker = rig.worker().ready()
    for step in STEPS:
        for is_late in (False, True):
            worker.busy()
            proxy.cut(step, is_late).result(TIMEOUT)
    worker.busy()
    rig.verify()
    assert "Traceback" not in worker.log


def freeze_before_last_step(rig, *flags, also=""):
    """Of a commit that holds alarms."""
    worker = rig.worker("a", "--session-timeout", 120, *flags, sabotage=f"freeze-after:confirmed{also}")
    worker.busy().arm()
    worker.wait_for_text("signalled after confirmed")
    return worker


def test_a_commit_that_was_asked_for_is_never_aborted(make_rig):
    rig = make_rig(partitions=1)
    rig.flow()
    with Proxy(rig.address) as proxy:
        worker = freeze_before_last_step(rig, "--brokers", proxy.address)
        late_answer = proxy.cut(END_TRANSACTION, is_late=True)
        worker.send_signal(signal.SIGCONT)
        late_answer.result(TIMEOUT)
        worker.busy()
        assert rig.verify() == len(read_topic(rig.address, rig.kafka.alarms_topic, "read_uncommitted"))


@contextmanager
def growing(node, topic):
    """Waits, at its end, until the topic has grown on that broker's disk."""
    [log] = node.data_dir.glob(f"kafka/{topic}-0/*.log")
    size = log.stat().st_size
    yield
    wait_for(lambda: log.stat().st_size > size, f"{topic} to grow")


def crash_on_a_commit(coordinator, nodes, worker):
    """It has stored the worker's wish to commit, and no other broker has a copy."""
    others = [node.pid for node in nodes if node is not coordinator]
    for pid in others:
        os.kill(pid, signal.SIGSTOP)
    time.sleep(1.5)  # the length of the fault: it outlasts the fetches that they have sent
    with growing(coordinator, TRANSACTIONS):
        worker.send_signal(signal.SIGCONT)
    coordinator.kill()
    for pid in others:
        os.kill(pid, signal.SIGCONT)


@pytest.mark.long
@pytest.mark.parametrize(
    ("sabotage", "outcome"),
    [("", nullcontext()), (",abort-unanswered", pytest.raises(AssertionError, match="lost or repeated"))],
    ids=["as it is", "if it were aborted"],
)
def test_a_coordinator_that_comes_back_cannot_tear_a_commit(make_rig, tmp_path, sabotage, outcome):
    """Restarted before it is missed, it commits the alarms. The changelog is left to its successor."""
    properties = {"broker.session.timeout.ms": "20000", "transaction.state.log.num.partitions": "1"}
    with cluster(tmp_path / "cluster", properties=properties) as nodes:
        rig = make_rig(",".join(node.address for node in nodes), partitions=1, replicas=3)
        rig.flow(rate=500)
        worker = freeze_before_last_step(rig, also=sabotage)

        def leader(topic):
            return partitions_of(rig.address, topic)[0].leader

        first = leader(TRANSACTIONS)
        other = first % len(nodes) + 1
        for topic, heir in (rig.changelog, first), (rig.kafka.alarms_topic, other):
            if leader(topic) != heir:
                elect(nodes[0].address, {(topic, 0): heir})
                wait_for(lambda topic=topic, heir=heir: leader(topic) == heir, "the new leader")
        crash_on_a_commit(coordinator := nodes[first - 1], nodes, worker)
        with growing(nodes[other - 1], rig.kafka.alarms_topic):
            coordinator.start(wait=False)
        coordinator.kill()  # or it might yet reach the changelog's next leader in time
        worker.wait_for_text("left a step of a commit unanswered")
        worker.ready().busy()
        with outcome:
            rig.verify()
