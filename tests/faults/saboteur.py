"""Runs `falcon-stream` with one thing tampered with: python -m tests.faults.saboteur SABOTAGE,... worker ...

The product has no hooks for tests, so they are patched in here. Signals wait for a file `armed` in the
worker's data folder.
"""

import asyncio
import os
import secrets
import signal
import sys
import time
from pathlib import Path

import numpy as np

STEPS = ("cut", "begun", "output-sent", "state-sent", "offsets-sent", "confirmed", "committed", "stored")


def _trigger():
    return Path(sys.argv[sys.argv.index("--data-dir") + 1]) / "armed"


def is_armed():
    return _trigger().exists()


def take_away(trigger):
    """The worker and the test may both try, and only one succeeds."""
    try:
        trigger.unlink()
    except FileNotFoundError:
        return False
    return True


def signal_after(step, number, on_signal=lambda: None):
    """Signal this process once, right after that step of a commit that holds alarms."""
    from pipeline.worker.state.transactions import Committer

    commit, fired = Committer.commit, []

    def fire(reached):
        if reached == step and not fired and (number != signal.SIGKILL or take_away(_trigger())):
            fired.append(step)
            on_signal()
            print(f"signalled after {step}", file=sys.stderr, flush=True)
            os.kill(os.getpid(), number)

    def after(owner, name, *steps):
        method, steps = getattr(owner, name), list(steps)

        async def wrapped(*arguments):
            result = await method(*arguments)
            if name == "_send":
                await asyncio.gather(*result)  # so that the broker really holds them
            setattr(owner, name, wrapped if steps[1:] else method)
            fire(steps.pop(0))
            return result

        setattr(owner, name, wrapped)

    async def watched_commit(self, checkpoint):
        if fired or not (is_armed() and checkpoint.alarms and (checkpoint.offsets or step != "offsets-sent")):
            return await commit(self, checkpoint)
        fire("cut")
        after(self._producer, "begin_transaction", "begun")
        after(self, "_send", "output-sent", "state-sent")
        after(self._producer, "send_offsets_to_transaction", "offsets-sent")
        after(self, "_confirm", "confirmed")
        after(self._producer, "commit_transaction", "committed")
        await commit(self, checkpoint)
        fire("stored")

    Committer.commit = watched_commit


def freeze_after(step):
    """On waking, it runs that commit to its end before it heeds the group, and says how it went.

    Otherwise the two would race, and a commit that is cancelled in time shows nothing about fencing.
    """
    from pipeline.worker.app.assignment import Assignment
    from pipeline.worker.state.transactions import Committer

    frozen, may_stop = [], asyncio.Event()
    may_stop.set()

    def note_freeze():
        frozen.append(asyncio.current_task())
        may_stop.clear()

    signal_after(step, signal.SIGSTOP, note_freeze)
    commit, stop = Committer.commit, Assignment._stop

    async def reported_commit(self, checkpoint):
        outcome = "failed"
        try:
            await commit(self, checkpoint)
            outcome = "went through"
        finally:
            if asyncio.current_task() in frozen and not may_stop.is_set():
                print(f"the frozen commit {outcome}", file=sys.stderr, flush=True)
                may_stop.set()

    async def held_stop(*arguments):
        await may_stop.wait()
        await stop(*arguments)

    Committer.commit, Assignment._stop = reported_commit, held_stop


def hold_recovery():
    """Restore the changelog in small pieces, and stop after the first until armed."""
    from pipeline.worker.partition import active
    from pipeline.worker.state import restore

    async def held(*arguments):
        async for fetched in restore.follow_changelog(*arguments):
            if not is_armed():
                print("recovery is held", file=sys.stderr, flush=True)
            while not is_armed():
                await asyncio.sleep(0.05)
            restore._FETCH_BYTES = 2 * 1024**2
            yield fetched

    restore._FETCH_BYTES, active.follow_changelog = 1024, held


def read_slowly():
    from pipeline.worker.app.faust_app import FalconApp
    from pipeline.worker.partition import reading

    process = FalconApp.process

    async def slow(*arguments):
        await asyncio.sleep(is_armed())
        await process(*arguments)

    reading._FETCH_BYTES, reading._MOST_FETCH_BYTES, FalconApp.process = 1024, 1024, slow


def hold_start():
    """Stop, until armed, between the checks of Kafka and joining the group."""
    from pipeline.worker.app.faust_app import FalconApp

    start = FalconApp.start

    async def held(self):
        print("the start is held", file=sys.stderr, flush=True)
        while not is_armed():
            await asyncio.sleep(0.05)
        await start(self)

    FalconApp.start = held


def remove_fencing():
    from pipeline.worker.state import transactions

    transactions.Committer._transactional_id = lambda _: secrets.token_hex(8)
    transactions._TIMEOUT_SECONDS = 15  # nothing else now ends a transaction that a former owner left open


def remove_replay_suppression():
    from pipeline.worker.partition.feeding import Feeder

    Feeder._unseen = lambda _self, _input, intake, *_: np.arange(len(intake.readings))


def hang_agent():
    from pipeline.worker.app.faust_app import FalconApp

    process = FalconApp.process
    FalconApp.process = lambda *arguments: asyncio.Event().wait() if is_armed() else process(*arguments)


def block_event_loop():
    from pipeline.worker.partition.processor import Processor

    take = Processor.take
    Processor.take = lambda *arguments: time.sleep(600) if is_armed() else take(*arguments)


def fail_after_processing():
    """So the detectors have moved on, and their output is waiting, when the partition fails."""
    from pipeline.worker.partition.processor import Processor

    take = Processor.take

    def failing(self, *arguments):
        take(self, *arguments)
        if is_armed() and self.pending.alarms:
            raise RuntimeError("sabotaged")

    Processor.take = failing


def ignore_stalls_until_armed():
    """A short stall timeout must not run out while a busy machine starts the worker."""
    from pipeline.worker.app.monitor import Monitor

    stall = Monitor._stall
    Monitor._stall = lambda *arguments: stall(*arguments) if is_armed() else ""


def wait_for_last_checkpoint():
    from pipeline.worker.app import main

    main._LAST_CHECKPOINT_SECONDS = main._LEAVE_SECONDS = 600


def hide_topic_ids():
    """As Kafka 2.8 does while it speaks the protocol of 2.7."""
    from pipeline.kafka.wire.metadata import _Uuid

    _Uuid.decode = lambda data: bytes(len(data.read(16)))


def resend_unanswered_steps():
    from pipeline.worker.hooks import answers

    answers._EARLY_STEPS = answers.EndTxnRequest = ()


def abort_unanswered_commits():
    from pipeline.worker.hooks import answers

    answers._EARLY_STEPS += (answers.EndTxnRequest,)


def shrink_memtables():
    from pipeline.worker.hooks import table

    table._MEMTABLE_BYTES = 0


SABOTAGE = {
    "kill-after": lambda step: signal_after(step, signal.SIGKILL),
    "freeze-after": freeze_after,
    "hold-recovery": hold_recovery,
    "read-slowly": read_slowly,
    "hold-start": hold_start,
    "no-fencing": remove_fencing,
    "no-replay-suppression": remove_replay_suppression,
    "hang-agent": hang_agent,
    "block-event-loop": block_event_loop,
    "fail-processing": fail_after_processing,
    "no-early-stall": ignore_stalls_until_armed,
    "unhurried-exit": wait_for_last_checkpoint,
    "no-topic-ids": hide_topic_ids,
    "resend-steps": resend_unanswered_steps,
    "abort-unanswered": abort_unanswered_commits,
    "small-memtables": shrink_memtables,
}

if __name__ == "__main__":
    from pipeline.cli import main

    for wanted in sys.argv[1].split(","):
        name, *details = wanted.split(":")
        SABOTAGE[name](*details)
    main(sys.argv[2:])
