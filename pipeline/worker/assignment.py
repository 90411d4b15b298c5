"""Runs the partitions that the group has given this worker.

A partition that keeps its role runs on through a rebalance. That is safe, since it is the transactional id,
not the group, that keeps two owners apart.
"""

import asyncio
import logging
from collections.abc import Callable
from typing import NamedTuple

from pipeline.worker.context import Context
from pipeline.worker.faust_hooks import TableFiles
from pipeline.worker.owner import Process
from pipeline.worker.partition import Partition, Role
from pipeline.worker.store import PartitionStore

log = logging.getLogger(__name__)


class _Running(NamedTuple):
    partition: Partition
    store: PartitionStore
    task: asyncio.Task[None]


class Assignment:
    def __init__(
        self,
        context: Context,
        files: TableFiles,
        process: Process,
        on_done: Callable[[asyncio.Task[None]], None],
    ) -> None:
        self._context, self._files, self._process, self._on_done = context, files, process, on_done
        self._running: dict[int, _Running] = {}
        self._wanted: dict[int, Role] = {}
        self._restart_all = False
        self._changed = asyncio.Event()

    @property
    def partitions(self) -> dict[int, Partition]:
        return {number: running.partition for number, running in sorted(self._running.items())}

    @property
    def is_settled(self) -> bool:
        return self._wanted == {number: running.partition.role for number, running in self._running.items()}

    def assign(self, actives: set[int], standbys: set[int]) -> None:
        wanted: dict[int, Role] = dict.fromkeys(standbys, "standby")
        wanted.update(dict.fromkeys(actives, "active"))
        if wanted != self._wanted:
            log.info(
                "Owning partitions %s, and standing by for %s.", sorted(actives), sorted(standbys - actives)
            )
        self._wanted = wanted
        self._context.share = 1 / max(len(actives), 1)
        self._changed.set()

    def restart_all(self) -> None:
        self._restart_all = True
        self._changed.set()

    async def run(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            restart_all, self._restart_all = self._restart_all, False
            await self._stop(
                [
                    n
                    for n, partition in self.partitions.items()
                    if restart_all or partition.role != self._wanted.get(n)
                ]
            )
            for number in self._wanted.keys() - self._running.keys():
                self._start(number, self._wanted[number])

    async def finish(self, seconds: float) -> None:
        """Give the owners this long for their last checkpoints; what they leave unsaved is replayed."""
        if saving := [running.task for running in self._running.values() if running.partition.finish()]:
            await asyncio.wait(saving, timeout=seconds)

    async def close(self) -> None:
        self._wanted = {}
        await self._stop(list(self._running))

    def _start(self, number: int, role: Role) -> None:
        store = PartitionStore(self._files, number)
        partition = Partition(self._context, store, role, self._process)
        task = asyncio.create_task(partition.run())
        task.add_done_callback(self._on_done)
        self._running[number] = _Running(partition, store, task)

    async def _stop(self, numbers: list[int]) -> None:
        tasks = {self._running[number].task for number in numbers}
        while tasks:
            # aiokafka swallows a cancellation that lands while it is closing a client.
            for task in tasks:
                task.cancel()
            _, tasks = await asyncio.wait(tasks, timeout=1)
        for number in numbers:
            store = self._running.pop(number).store
            if number not in self._wanted:
                store.close()
