"""Commits a partition's checkpoints. One transactional id for each partition fences former owners."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Self

from aiokafka import AIOKafkaProducer, TopicPartition, errors

from pipeline.kafka.clients import client_options
from pipeline.worker.context import Context
from pipeline.worker.hooks.answers import Answers
from pipeline.worker.hooks.producer import abandon_producer
from pipeline.worker.state.checkpoint import TAKEOVER_KEY, Checkpoint, Outgoing
from pipeline.worker.state.store import PartitionStore

_TIMEOUT_SECONDS = 60
_BATCH_BYTES = 512 * 1024
_BATCH_FRAMING = 1024


class Committer:
    """After any failure it must be dropped, with the state in memory: only Kafka knows the outcome."""

    def __init__(self, context: Context, store: PartitionStore) -> None:
        self._context, self._store, self._partition = context, store, store.partition
        kafka, max_bytes = context.config.kafka, context.topics.max_bytes.values()
        self._producer = AIOKafkaProducer(
            **client_options(kafka),
            client_id=kafka.app_id,
            transactional_id=self._transactional_id(),
            transaction_timeout_ms=_TIMEOUT_SECONDS * 1000,
            max_batch_size=min(_BATCH_BYTES, min(max_bytes) - _BATCH_FRAMING),
            max_request_size=max(max_bytes) + _BATCH_FRAMING,
            retry_backoff_ms=25,
        )
        self._deadline: asyncio.Timeout | None = None
        self._failure: errors.KafkaError | None = None
        spares = [TopicPartition(topic, 0) for topic in context.topics.outputs]
        Answers(self._producer, spares, self._fail, context.pace.note_throttling).watch()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await abandon_producer(self._producer)

    @property
    def is_busy(self) -> bool:
        return self._deadline is not None

    async def take_over(self) -> int:
        """Fence every former owner. Return a changelog offset that is later than all that they committed."""
        async with self._watched():
            await self._producer.start()
            await asyncio.gather(*map(self._producer.partitions_for, self._context.topics.outputs))
            return await self._transact(Checkpoint(rows=[(TAKEOVER_KEY, b"")]))

    async def commit(self, checkpoint: Checkpoint) -> None:
        async with self._watched():
            last_offset = await self._transact(checkpoint)
        if checkpoint.rows:
            self._store.write(checkpoint.rows, last_offset + 1)

    async def _transact(self, checkpoint: Checkpoint) -> int:
        """The commit order. Return the changelog offset of the last row."""
        changelog, group = self._context.topics.changelog, self._context.config.kafka.app_id
        await self._producer.begin_transaction()
        receipts = await self._send(checkpoint.records)
        receipts += await self._send(
            [Outgoing(changelog, *row, partition=self._partition) for row in checkpoint.rows]
        )
        if checkpoint.offsets:
            await self._producer.send_offsets_to_transaction(checkpoint.offsets, group)
        last_offset = await self._confirm(receipts)
        await self._producer.commit_transaction()
        return last_offset

    @asynccontextmanager
    async def _watched(self) -> AsyncIterator[None]:
        """Ends the wait for Kafka when it has lasted too long, or the producer has failed."""
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS) as self._deadline:
                yield
        except TimeoutError as error:
            raise (self._failure or error) from None
        finally:
            self._deadline = None

    def _fail(self, error: errors.KafkaError) -> None:
        topics = self._context.topics
        if isinstance(error, errors.TopicAuthorizationFailedError) and topics.drop_incidents_if_denied(error):
            error = errors.KafkaError("it goes back to its last commit, to go on without incidents")
        self._failure = error
        if self._deadline and not self._deadline.expired():
            self._deadline.reschedule(0)

    async def _send(self, records: list[Outgoing]) -> list[asyncio.Future[Any]]:
        return [
            await self._producer.send(topic, value, key, partition, headers=headers)
            for topic, key, value, headers, partition in records
        ]

    async def _confirm(self, receipts: list[asyncio.Future[Any]]) -> int:
        """aiokafka would commit a transaction in which a send has failed."""
        for receipt in receipts:
            await receipt
        return int(receipts[-1].result().offset) if receipts else -1

    def _transactional_id(self) -> str:
        return f"{self._context.config.kafka.app_id}-{self._partition}"
