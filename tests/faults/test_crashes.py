import signal
import time
from collections import Counter
from itertools import cycle
from random import Random

import pytest

from tests.faults import disks
from tests.faults.chaos import Chaos
from tests.faults.load import WARM_READINGS
from tests.faults.rig import ids
from tests.faults.saboteur import STEPS
from tests.support.partitions import Record
from tests.support.waiting import wait_for
from tests.support.workers import send


def kill_after(rig, step, *flags):
    worker = rig.worker("a", *flags, sabotage=f"kill-after:{step}").busy()
    worker.wait_until(lambda: worker.metric("falcon_checkpoint_age_seconds"), "there is something to replay")
    worker.busy().arm()
    worker.wait_for_text(f"signalled after {step}")
    assert worker.wait(10) == -signal.SIGKILL
    assert rig.load.is_flowing
    return worker


def freeze_past_session(rig, step, outcome, also=""):
    """A worker frozen inside a commit wakes after another has committed the same alarms."""
    rig.flow()
    sleeper = rig.frozen_worker(step, also=also)
    heir = rig.worker("b", sabotage=also.lstrip(","))
    rig.settled(heir)
    heir.busy()
    sleeper.send_signal(signal.SIGCONT)
    assert sleeper.wait_for_text("the frozen commit (.+)\n")[1] == outcome
    rig.settled(sleeper, heir)
    return [worker.busy() for worker in (sleeper, heir) if worker.owns()]


def test_a_kill_between_any_two_steps_of_a_commit_on_any_disk(rig):
    rig.flow()
    for step, fate in zip(STEPS, cycle(disks.FATES)):
        fate(kill_after(rig, step).folder, Random(step))
    rig.worker().busy()
    rig.verify()
    assert {event["state"] for own in rig.incidents().values() for event in own} >= {"opened", "closed"}


def test_a_corrupt_or_stale_disk_is_rebuilt_from_the_changelog(rig):
    rig.flow()
    for fate in (disks.keep, disks.corrupt, disks.go_stale):
        worker = rig.worker().ready().busy()
        worker.leave()  # which flushes RocksDB, so that there are files to spoil
        fate(worker.folder, Random(1))
    assert "damaged" in worker.log
    rig.worker().busy()
    rig.verify()


def test_random_faults(rig):
    with Chaos(rig, seed=3) as chaos:
        assert len(list(chaos.run(faults=6))) == 6
        rig.verify()


@pytest.mark.parametrize("step", ["cut", *(pytest.param(step, marks=pytest.mark.long) for step in STEPS[1:])])
def test_a_frozen_worker_publishes_nothing_stale_and_rejoins(rig, step):
    workers = freeze_past_session(rig, step, "went through" if step in ("committed", "stored") else "failed")
    assert len(workers) == 2
    for worker in workers:  # what the sleeper might have overwritten shows only in a restore
        worker.crash()
    rig.worker("c").busy()
    rig.verify()


def test_the_suite_fails_without_fencing(make_rig):
    rig = make_rig(partitions=1)  # unfenced, another partition's open transaction would hold up the heir
    freeze_past_session(rig, "cut", "went through", also=",no-fencing")
    wait_for(lambda: max(Counter(ids(rig.published())).values()) > 1, "the stale alarms to show")
    with pytest.raises(AssertionError, match="alarms were lost or repeated"):
        rig.verify()


def test_the_suite_fails_without_replay_suppression(rig):
    # These never alarm, so they are never saved, and each partition's replay starts at its first record.
    now = int(time.time() * 1000)
    send(rig, [Record(b"quiet-%d" % number, b"1", now) for number in range(4)], partition=int)
    rig.flow()
    kill_after(rig, "stored", "--checkpoint-interval", 1200)
    rig.worker(sabotage="no-replay-suppression")
    rig.load.stop()
    rig.load.send(2 * WARM_READINGS)  # a reading taken twice shows only in its sensor's later alarms
    with pytest.raises(AssertionError, match="alarms were lost or repeated"):
        rig.verify()
