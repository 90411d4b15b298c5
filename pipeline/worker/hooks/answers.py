"""Watches what Kafka answers a transactional producer, for what aiokafka would pass over.

Left alone, it sends a step again until that succeeds. Three things can then tear a transaction:

- An unanswered step may still be on its way, and end a later transaction halfway (KAFKA-17754). Only a new
  epoch shuts it out, so the producer is given up.
- A new coordinator acts on its whole log, even on records that other brokers lack and that may yet be lost.
  It can commit in some partitions on such a record. So a commit is seen through before the producer is given
  up, which would abort it in the others.
- On such a record it also confirms that partitions are in the transaction. If it is lost, nothing aborts what
  was written to them, and a later transaction commits it. So the coordinator is made to store one more.
"""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition, errors
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import (
    AddOffsetsToTxnRequest,
    AddPartitionsToTxnRequest,
    EndTxnRequest,
    TxnOffsetCommitRequest,
)

_ADDITIONS = (AddPartitionsToTxnRequest, AddOffsetsToTxnRequest)
_EARLY_STEPS = (*_ADDITIONS, TxnOffsetCommitRequest)
_MAYBE_STORED = {errors.NotCoordinatorError.errno, errors.CoordinatorNotAvailableError.errno}


class Unanswered(errors.KafkaError):
    def __str__(self) -> str:
        return "Kafka left a step of a commit unanswered, so the partition is taken over again"


class Unconfirmed(errors.KafkaError):
    def __str__(self) -> str:
        return "Kafka's coordinator changed during a commit, so the partition is taken over again"


class Answers:
    """After `on_failure` the producer gets no further, and must be abandoned."""

    def __init__(
        self,
        producer: AIOKafkaProducer,
        spares: Sequence[TopicPartition],
        on_failure: Callable[[errors.KafkaError], None],
        on_throttled: Callable[[float], None],
    ) -> None:
        """`spares` are partitions that it may add to a transaction, with nothing to write there."""
        self._transaction, self._spares = producer._txn_manager, spares
        self._on_failure, self._on_throttled = on_failure, on_throttled
        self._is_end_in_doubt = self._is_addition_in_doubt = False
        self._client, self._plain_send = producer.client, producer.client.send

    def watch(self) -> None:
        self._client.send = self._send

    async def _send(self, node: int, request: Any, **options: Any) -> Any:
        response = await self._ask(node, request, **options)
        if isinstance(request, ProduceRequest) and response.throttle_time_ms:
            self._on_throttled(response.throttle_time_ms / 1000)
        elif isinstance(request, EndTxnRequest) and self._is_end_in_doubt and not response.error_code:
            await self._fail(Unanswered())
        elif isinstance(request, _ADDITIONS):
            codes = _codes(response)
            self._is_addition_in_doubt |= bool(codes & _MAYBE_STORED)
            if self._is_addition_in_doubt and not codes:
                await self._add_a_spare(node, **options)
                self._is_addition_in_doubt = False
        return response

    async def _ask(self, node: int, request: Any, **options: Any) -> Any:
        try:
            response = await self._plain_send(node, request, **options)
        except (errors.NodeNotReadyError, errors.IncompatibleBrokerVersion):
            raise  # it was not sent
        except errors.KafkaError as error:
            if isinstance(request, _EARLY_STEPS):
                await self._fail(Unanswered())
            if isinstance(request, FindCoordinatorRequest):
                raise errors.NodeNotReadyError(node) from error  # or aiokafka would not ask another broker
            self._is_end_in_doubt |= isinstance(request, EndTxnRequest)
            raise
        # aiokafka would still send the records, outside any transaction.
        if isinstance(request, AddPartitionsToTxnRequest) and (topics := _denied(response)):
            await self._fail(errors.TopicAuthorizationFailedError(*topics))
        return response

    async def _add_a_spare(self, node: int, **options: Any) -> None:
        """The coordinator confirms a new partition only once that, and so its whole log, is replicated."""
        own = self._transaction
        taken = own.txn_partitions | own.partitions_to_add()
        if spare := next((each for each in self._spares if each not in taken), None):
            request = AddPartitionsToTxnRequest(
                own.transactional_id, own.producer_id, own.producer_epoch, [(spare.topic, [spare.partition])]
            )
            if not _codes(await self._ask(node, request, **options)):
                own.txn_partitions.add(spare)
                return
        await self._fail(Unconfirmed())

    async def _fail(self, error: errors.KafkaError) -> None:
        self._on_failure(error)
        await asyncio.Event().wait()


def _codes(response: Any) -> set[int]:
    """The errors in the answer to an addition."""
    if hasattr(response, "error_code"):
        return {response.error_code} - {0}
    return {code for _, outcomes in response.errors for _, code in outcomes} - {0}


def _denied(response: Any) -> list[str]:
    denied = errors.TopicAuthorizationFailedError.errno
    return [topic for topic, outcomes in response.errors if any(code == denied for _, code in outcomes)]
