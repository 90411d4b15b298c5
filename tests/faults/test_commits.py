"""Connections that break in the middle of a commit."""

import signal

import pytest
from aiokafka import errors

from tests.support.kafka import read_topic
from tests.support.proxy import ADD_OFFSETS, ADD_PARTITIONS, COMMIT_OFFSETS, END_TRANSACTION, STEPS, Proxy
from tests.support.waiting import TIMEOUT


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


def test_a_commit_that_was_asked_for_is_never_aborted(make_rig):
    rig = make_rig(partitions=1)
    rig.flow()
    with Proxy(rig.address) as proxy:
        worker = rig.frozen_worker("confirmed", "--session-timeout", 120, "--brokers", proxy.address)
        late_answer = proxy.cut(END_TRANSACTION, is_late=True)
        worker.send_signal(signal.SIGCONT)
        late_answer.result(TIMEOUT)
        worker.busy()
        assert rig.verify() == len(read_topic(rig.address, rig.kafka.alarms_topic, "read_uncommitted"))


def test_an_addition_that_a_coordinator_disowns_is_proved_with_no_restart(make_rig):
    rig = make_rig(partitions=1)
    with Proxy(rig.address) as proxy:
        worker = rig.worker("a", "--brokers", proxy.address).ready()
        next_steps = proxy.disown(ADD_OFFSETS, 3)
        rig.flow()
        assert next_steps.result(TIMEOUT) == [ADD_OFFSETS, ADD_PARTITIONS, COMMIT_OFFSETS]
        worker.busy()
        rig.verify()
        assert worker.metric("falcon_partition_restarts_total") == 0
