"""Reads a plan off what the rules make of marked values, and checks it on others."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from connectors.payloads.matcher import slots, tables
from connectors.payloads.matcher.tables import CONSTANT
from connectors.payloads.plans.marks import SPELLINGS, Order, Spelling, is_number, marked, repeating_the_key
from connectors.payloads.plans.sequences import sequences_for
from connectors.payloads.plans.spies import KEY
from connectors.payloads.plans.trials import Outcome, Trials
from connectors.times import parse_time


class Channel(NamedTuple):
    name: str
    slot: int
    constant: float


class Plan(NamedTuple):
    sensor: tuple[str | int, ...]  # texts and slots, to be joined
    time_slot: int
    time: int
    channels: tuple[Channel, ...]
    fits_in: int = 0

    def applied(self, values: Sequence[Any]) -> Outcome:
        sensor = "".join(part if isinstance(part, str) else str(values[part]) for part in self.sensor)
        time = self.time if self.time_slot == CONSTANT else parse_time(values[self.time_slot]) or 0
        numbers = ((name, own if at == CONSTANT else float(values[at])) for name, at, own in self.channels)
        return Outcome(sensor, time, tuple(numbers))


class Planner:
    """For one signature. Its plan holds only if it has raised no care, as the signature is another then."""

    def __init__(self, trials: Trials, values: list[Any], sorts: dict[int, int]) -> None:
        """`sorts` has the type of each slot whose value is not fixed by the signature."""
        self._trials, self._values, self._sorts = trials, values, sorts
        self._cares, self._asked = trials.witness.cares, trials.witness.asked
        self._known = list(self._cares), list(self._asked)

    @property
    def has_raised_cares(self) -> bool:
        return (self._cares, self._asked) != self._known

    def plan(self) -> Plan | None:
        trials, values = self._trials, self._values
        if not (real := trials.watch(values)) or self.has_raised_cares:
            return None
        # Sparkplug reckons with numbers after `float`, and paths reach into a point's text: both unwatched.
        if "Sparkplug B" in trials.formats or ("Influx" in trials.formats and trials.paths):
            return None
        marks = self._marked()
        self._fix_those_that_answer_otherwise(marks)
        if self.has_raised_cares or not (outcome := trials.watch(marks)):
            return None
        plan = self._with_flags(self._read_off(outcome, marks), marks)
        has_clocks = sum(bool(self._cares[slot] & tables.CLOCK) for slot in self._sorts) > 1
        if (
            self.has_raised_cares
            or plan.applied(values) != real
            or (has_clocks and not all(self._holds(plan, self._marked(order=order)) for order in (-1, 0)))
            or trials.read(values[KEY], trials.form.spelt()) != [real]
        ):
            return None
        formats = trials.formats
        self._try_spellings(plan)
        return (
            None
            if self.has_raised_cares
            else plan._replace(fits_in=sequences_for(trials, values, real, formats))
        )

    def _marked(self, spelt: dict[int, Spelling] | None = None, order: Order = 1) -> list[Any]:
        return marked(self._values, self._sorts, self._cares, spelt or {}, order)

    def _holds(self, plan: Plan, values: list[Any]) -> bool:
        return self._trials.watch(values) == plan.applied(values)

    def _fix_those_that_answer_otherwise(self, marks: list[Any]) -> None:
        answers = self._trials.witness.questions.answers
        for slot in self._sorts:
            if (asked := self._asked[slot]) and (
                answers(str(marks[slot])) ^ answers(str(self._values[slot]))
            ) & asked:
                self._cares[slot] |= tables.TIGHT

    def _read_off(self, outcome: Outcome, marks: list[Any]) -> Plan:
        changed = [slot for slot in self._sorts if marks[slot] != self._values[slot]]
        numbers = {float(marks[slot]): slot for slot in changed if is_number(self._sorts[slot])}
        clocks = {parse_time(marks[slot]): slot for slot in changed if self._cares[slot] & tables.CLOCK}
        texts = {str(marks[slot]): slot for slot in reversed(changed)}
        marks_within = "|".join(
            map(re.escape, sorted((t for t in texts if t in outcome.sensor), key=len)[::-1])
        )
        parts = re.split(f"({marks_within})", outcome.sensor) if marks_within else [outcome.sensor]
        sensor = tuple(texts.get(part, part) for part in parts if part)
        for part in sensor:
            if isinstance(part, int):
                self._cares[part] |= tables.NAMING | tables.SPELLING * (self._sorts[part] <= slots.DECIMAL)
        channels = (Channel(name, numbers.get(number, CONSTANT), number) for name, number in outcome.values)
        return Plan(sensor, clocks.get(outcome.time, CONSTANT), outcome.time, tuple(channels))

    def _free(self, slots_: Sequence[int]) -> list[int]:
        return [slot for slot in slots_ if not self._cares[slot] & tables.SPELLING]

    def _with_flags(self, plan: Plan, marks: list[Any]) -> Plan:
        """Booleans cannot be watched or marked, so each is flipped in turn."""
        flags = self._free([slot for slot, sort in self._sorts.items() if sort == slots.BOOLEAN])
        for flag in flags:
            flipped = [*marks[:flag], not marks[flag], *marks[flag + 1 :]]
            outcome = self._trials.watch(flipped)
            now = dict(outcome.values) if outcome else {}
            channels = (
                own._replace(slot=flag) if own.slot == CONSTANT and now.get(own.name) != own.constant else own
                for own in plan.channels
            )
            if (with_it := plan._replace(channels=tuple(channels))).applied(flipped) == outcome:
                plan = with_it
            else:
                self._cares[flag] |= tables.SPELLING
        # One flag of bad quality hides what another does, so each set of such flags gets its own plan.
        if len(unused := set(flags) - {own.slot for own in plan.channels}) > 1:
            self._mind_spelling(list(unused))
        for state in (False, True) if len(flags) > 1 and not self.has_raised_cares else ():
            if not self._holds(plan, [state if slot in flags else mark for slot, mark in enumerate(marks)]):
                self._mind_spelling(flags)
        return plan

    def _try_spellings(self, plan: Plan) -> None:
        """Most numbers may come as 21, 21.0 or 21.5 under one plan."""
        numbers = self._free([slot for slot, sort in self._sorts.items() if is_number(sort)])
        self._mind_spelling(
            [slot for slot in numbers if slot in repeating_the_key(self._values, self._cares)]
        )
        numbers = [
            slot for slot in self._free(numbers) if self._trials.form.slots[slot - 1].kind != tables.STAMP
        ]
        for spelling in SPELLINGS if numbers else ():
            if not self._holds(plan, self._marked(dict.fromkeys(numbers, spelling))):
                guilty = [slot for slot in numbers if not self._holds(plan, self._marked({slot: spelling}))]
                self._mind_spelling(guilty or numbers)
                return

    def _mind_spelling(self, slots_: list[int]) -> None:
        for slot in slots_:
            self._cares[slot] |= tables.SPELLING
