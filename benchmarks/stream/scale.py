"""What more workers, more partitions, no input and a long run cost."""

import asyncio
import time
from functools import partial
from itertools import islice
from statistics import linear_regression, mean

from benchmarks.stream.input.readings import Load
from benchmarks.stream.lab import Lab
from benchmarks.stream.report import Row, at_most, table

# Each name's workers and partitions. The first is what the others are compared with.
SHAPES = {
    "1 worker, 4 partitions": (1, 4),
    "2 workers": (2, 4),
    "4 workers": (4, 4),
    "16 partitions": (1, 16),
    "64 partitions": (1, 64),
}
FLAT = at_most(1.25)
IDLE = at_most(2)
SOAK_RATE = 5_000
SOAK_GROWTH = at_most(5)
_SOAK_SAMPLES = 120


async def scale_out(lab: Lab) -> str:
    readings = lab.size(1_000_000, quick=100_000)
    runs = await lab.in_turns({name: partial(_cost, lab, readings, *shape) for name, shape in SHAPES.items()})
    usual, *others = runs
    rows = [Row(name, "µs a reading", runs[name], usual, runs[usual], FLAT) for name in others]
    rows.append(Row("Idle worker", "% of a core", await _idle_use(lab), target=IDLE))
    return table(
        rows,
        f"Processor time of all workers together, standby copies included, from the arrival of {readings:,} "
        "readings in a burst until their offsets are committed. The idle worker holds 1,000 sensors.",
    )


async def soak(lab: Lab) -> str:
    """One long run, whatever the number of rounds."""
    seconds, records = lab.size(1200, quick=20), Load().records()
    minutes, megabytes = [], []
    async with lab.trial() as trial:
        [worker] = await trial.start_balanced(1)
        started = time.monotonic()
        for _ in range(_SOAK_SAMPLES):
            await trial.feed.send_steadily(records, SOAK_RATE, seconds / _SOAK_SAMPLES)
            worker.check_running()
            minutes.append((time.monotonic() - started) / 60)
            megabytes.append(worker.megabytes())
        await trial.catch_up()
        alarms = (await worker.final_metrics()).total("falcon_alarms_total")
    half, quarter = _SOAK_SAMPLES // 2, _SOAK_SAMPLES // 4
    slope = linear_regression(minutes[half:], megabytes[half:]).slope
    growth = 100 * slope * (minutes[-1] - minutes[half]) / mean(megabytes[half:])
    return table(
        [
            *(Row(f"Quarter {n + 1}", "MB", megabytes[n * quarter :][:quarter]) for n in range(4)),
            Row("Slope in the second half", "MB a minute", [slope]),
            Row("Growth in the second half", "%", [growth], target=SOAK_GROWTH),
            Row("Committed", "alarms", [alarms]),
        ],
        f"One worker's resident memory over {seconds / 60:.2g} minutes at {SOAK_RATE:,} readings/s from "
        "1,000 sensors. Its buffers of fixed size are still filling at first.",
    )


async def _cost(lab: Lab, readings: int, count: int, partitions: int) -> float:
    """A ready backlog would be half gone before the last worker had joined, so the input comes afterwards."""
    async with lab.trial(partitions=partitions) as trial:
        batches = list(trial.feed.pack(islice(Load().records(), readings)))
        workers = await trial.start_balanced(count)
        before = sum(worker.cpu_seconds() for worker in workers)
        await trial.feed.send_packed(batches)
        await trial.catch_up()
        used = sum(worker.cpu_seconds() for worker in workers) - before
        return 1e6 * used / readings


async def _idle_use(lab: Lab) -> list[float]:
    seconds, percents = lab.size(5, quick=2), []
    async with lab.trial() as trial:
        await trial.feed.send(Load().records(), 100_000)
        worker = trial.start_worker()
        await trial.catch_up()
        for _ in range(lab.rounds):
            before = worker.cpu_seconds()
            await asyncio.sleep(seconds)
            percents.append(100 * (worker.cpu_seconds() - before) / seconds)
        await worker.final_metrics()
    return percents
