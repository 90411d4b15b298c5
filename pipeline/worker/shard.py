"""One partition in memory: records in, checkpoints out. It does no I/O.

Whatever a record causes waits in `pending` until `cut` joins it with the state and progress that it implies.
"""

import logging
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from connectors.alarms import encode_alarm
from connectors.dead_letters import dead_letter
from connectors.readings import NO_TIME, Readings, Rejection
from pipeline.fleet.directory import Directory
from pipeline.fleet.documents import Document
from pipeline.fleet.fleet import Fleet, Raised, Stamps
from pipeline.fleet.history import History
from pipeline.fleet.records import dump_sensor
from pipeline.fleet.roster import SAVED
from pipeline.worker.checkpoint import PROGRESS_KEY, SENSOR_PREFIX, Checkpoint, Outgoing
from pipeline.worker.context import Context
from pipeline.worker.intake import FromDevices, FromWorkers, Intake, portions
from pipeline.worker.log import Fetched
from pipeline.worker.log_time import LogTime, record_times
from pipeline.worker.progress import Progress
from pipeline.worker.rekeying import Parcel, pack
from pipeline.worker.schedule import Schedule

log = logging.getLogger(__name__)

_HISTORY_READINGS = 2**20  # for all partitions together
_TRACES_A_BATCH = 4  # each costs a search of the history, and alarms can come in storms
_EXPIRIES_A_CUT = 5_000
_ALARM_FRAMING = 16_384  # for its key and headers
_INTERVALS_OF_PATIENCE = 4


class Shard:
    def __init__(
        self, context: Context, partition: int, fleet: Fleet, progress: Progress, lost: set[str]
    ) -> None:
        """`lost` names the sensors whose stored state was corrupt."""
        self._context, self._partition, self._lost = context, partition, lost
        self._cursors = progress.cursors
        self._positions = [cursor.replay_from for cursor in progress.cursors]
        self._alarmed: set[int] = set()
        self._last_progress: Progress | None = None
        self._last_offsets: dict[str, int] = {}
        self.fleet = fleet
        self.pending = Checkpoint()
        interval = context.config.worker.checkpoint_interval
        self.schedule = Schedule(fleet, interval, tuple(self._positions), progress.clock)
        self.log_time = LogTime(fleet, progress, patience=_INTERVALS_OF_PATIENCE * interval)
        self.history = History(fleet.roster, max(_HISTORY_READINGS // context.topics.partitions, 2**13))
        fleet.recorder = self.history
        self.directory = Directory(fleet.roster)

    def next_offset(self, input: int) -> int:
        return self._positions[input] - self._cursors[input].base

    def take(self, input: int, fetched: Fetched) -> None:
        """Process the next records of an input."""
        for records in portions(fetched.records, fetched.size):
            self._process(input, self._intake(input, records))
        if fetched.records:
            self._context.totals.input_bytes += fetched.size
            self.schedule.note_input(fetched.size)
        self._positions[input] = self._cursors[input].base + fetched.next_offset

    def skip_to(self, input: int, offset: int) -> None:
        """Go on after records that were deleted."""
        cursor, start = self._cursors[input], self.next_offset(input)
        unread = max(offset - max(start, cursor.published - cursor.base), 0)
        log.warning(
            "Offsets %d to %d of %s[%d] were deleted: %d records were missed, and %d had been read but "
            "are lost to their sensors' state. Keep the topic's records for longer, or add workers.",
            *(start, offset - 1, self._context.topics.inputs[input], self._partition),
            *(unread, offset - start - unread),
        )
        self._context.totals.missed_records += unread
        self._positions[input] = cursor.base + offset

    def cut(self, also_save: NDArray[np.intp] | None = None) -> Checkpoint | None:
        """Everything to commit, if anything. Given sensors to save as credit allows, it also tidies up."""
        checkpoint, self.pending = self.pending, Checkpoint()
        # An alarm and the state that has raised it are committed together, so no replay can raise it again.
        while self._alarmed:
            self._save(checkpoint, self._alarmed.pop())
        for slot in [] if also_save is None else also_save.tolist():
            if self.schedule.credit <= 0:
                break
            self.schedule.credit -= self._save(checkpoint, slot)
        oldest = self.schedule.begin_era(tuple(self._positions), self.log_time.clock)
        self._cursors = tuple(
            replace(cursor, replay_from=replay_from, published=max(cursor.published, position))
            for cursor, replay_from, position in zip(
                self._cursors, oldest.positions, self._positions, strict=True
            )
        )
        if also_save is not None:
            self._forget_silent(checkpoint)
            self._report_offsets(checkpoint)
        progress = Progress(self._cursors, oldest.clock, self.log_time.remembers_since)
        if progress == self._last_progress and not (checkpoint.rows or checkpoint.offsets):
            return None
        self._last_progress = progress
        checkpoint.rows.append((PROGRESS_KEY, progress.to_bytes()))
        return checkpoint

    def _intake(self, input: int, records: list[Any]) -> Intake:
        context, topic = self._context, self._context.topics.inputs[input]
        if topic == context.topics.rekeyed:
            return FromWorkers(topic, self._partition, records)
        rekey_all = context.config.worker.rekey == "always"
        return FromDevices(topic, self._partition, records, context.decoder, self.log_time, rekey_all)

    def _process(self, input: int, intake: Intake) -> None:
        cursor, readings = self._cursors[input], intake.readings
        is_new = intake.offsets + cursor.base >= cursor.published
        log_times = self.log_time.note(intake.log_times[readings.origins])
        if not is_new[0]:
            unseen = self._unseen(input, intake, is_new)
            readings, log_times = readings.take(unseen), log_times[unseen]
        outcome = self.fleet.process(readings, self._stamp(readings, intake, log_times, cursor.base))
        self._lost.difference_update([sensor for sensor in self._lost if sensor in self.fleet.roster.slots])
        self._context.totals.readings += outcome.accepted
        for alarm in outcome.alarms:
            self._raise(alarm, intake.source(int(readings.origins[alarm.place]))._asdict())
        for alarm in outcome.alarms[:_TRACES_A_BATCH]:
            self.history.keep_alarm(alarm.slot)
        rejections = {rejection.origin: rejection for rejection in intake.rejections + outcome.rejections}
        for origin in sorted(rejections):
            if is_new[origin]:
                self._reject(intake, rejections[origin])
        if intake.strays and is_new[-1]:
            self._rekey(intake.strays, cursor.published - cursor.base)

    def _unseen(self, input: int, intake: Intake, is_new: NDArray[np.bool_]) -> NDArray[np.intp]:
        """In a replay, the places of the readings that their sensors' restored state does not hold yet."""
        roster, readings = self.fleet.roster, intake.readings
        positions = intake.offsets[readings.origins] + self._cursors[input].base
        unseen = positions >= roster.table["saved_up_to"][roster.find(readings.sensors), input]
        if self._lost:
            # What these raised before is unknown, so they must not see any of it again.
            unseen &= is_new[readings.origins] | ~self._are_lost(readings)
        return np.flatnonzero(unseen)

    def _stamp(self, readings: Readings, intake: Intake, log_times: NDArray[np.int64], base: int) -> Stamps:
        origins = readings.origins
        may_be_back = self.log_time.may_be_back(log_times)
        if self._lost:
            may_be_back |= self._are_lost(readings)
        times = readings.times
        if (timeless := times == NO_TIME).any():
            times = np.where(timeless, record_times(intake.timestamps[origins]), times)
        return Stamps(times, log_times, np.where(may_be_back, intake.offsets[origins] + base + 1, 0))

    def _are_lost(self, readings: Readings) -> NDArray[np.bool_]:
        return np.fromiter(map(self._lost.__contains__, readings.sensors), np.bool_, len(readings))

    def _raise(self, alarm: Raised, source: dict[str, Any]) -> None:
        kafka = self._context.config.kafka
        document: Document = alarm.document | {"source": source}
        room = self._context.topics.max_bytes[kafka.alarms_topic] - _ALARM_FRAMING
        while True:
            key, value, headers = encode_alarm(document, f"/falcon-stream/{kafka.app_id}")
            if len(value) <= room or not document["channels"]:
                break
            # An alarm that the topic refuses would block its partition, so the channels that moved least go.
            document["channels"] = document["channels"][: len(document["channels"]) // 2]
        self.pending.add(Outgoing(kafka.alarms_topic, key, value, list(headers)))
        self.pending.alarms += 1
        self.pending.size += self.fleet.roster.shape(alarm.slot).group.bank.row_bytes
        self._alarmed.add(alarm.slot)

    def _reject(self, intake: Intake, rejection: Rejection) -> None:
        topics = self._context.topics
        letter = dead_letter(
            *intake.original(rejection.origin),
            kind=rejection.kind,
            reason=rejection.reason,
            max_bytes=topics.max_bytes[topics.dead_letters],
            **intake.source(rejection.origin)._asdict(),
        )
        self.pending.add(Outgoing(topics.dead_letters, *letter))
        self.pending.dead_letters[rejection.kind] += 1

    def _rekey(self, strays: Parcel, first_offset: int) -> None:
        strays = strays.take(np.flatnonzero(strays.readings.origins >= first_offset))
        topics = self._context.topics
        for partition, value in pack(strays, topics.partitions):
            self.pending.add(Outgoing(topics.rekeyed, None, value, partition=partition))
        self.pending.rekeyed += len(np.unique(strays.readings.origins))

    def _save(self, checkpoint: Checkpoint, slot: int) -> int:
        roster = self.fleet.roster
        if roster.table["unsaved_since"][slot] == SAVED:
            return 0
        record = dump_sensor(roster, slot, self._positions)
        checkpoint.rows.append((SENSOR_PREFIX + roster.ids[slot].encode(), record))
        roster.table["unsaved_since"][slot] = SAVED
        return len(record)

    def _forget_silent(self, checkpoint: Checkpoint) -> None:
        if any(cursor.published > at for cursor, at in zip(self._cursors, self._positions, strict=True)):
            return  # the rest of the replay may hold their readings
        roster, is_rekeyed_to = self.fleet.roster, self._positions[-1] > 0
        for slot in self.log_time.to_forget(self.schedule.first_era, is_rekeyed_to)[
            :_EXPIRIES_A_CUT
        ].tolist():
            checkpoint.rows.append((SENSOR_PREFIX + roster.ids[slot].encode(), None))
            checkpoint.expired += 1
            roster.remove(slot)
            self.history.reset(slot)

    def _report_offsets(self, checkpoint: Checkpoint) -> None:
        inputs = zip(self._context.topics.inputs, self._cursors, strict=True)
        offsets = {topic: cursor.published - cursor.base for topic, cursor in inputs}
        if offsets != self._last_offsets:
            checkpoint.offsets = self._last_offsets = offsets
