"""Watches what Kafka answers a transactional producer, for what aiokafka would pass over."""

import asyncio
from collections.abc import Callable
from typing import Any

from aiokafka import AIOKafkaProducer, errors
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import (
    AddOffsetsToTxnRequest,
    AddPartitionsToTxnRequest,
    EndTxnRequest,
    TxnOffsetCommitRequest,
)

_EARLY_STEPS = (AddPartitionsToTxnRequest, AddOffsetsToTxnRequest, TxnOffsetCommitRequest)


class Unanswered(errors.KafkaError):
    def __str__(self) -> str:
        return "Kafka left a step of a commit unanswered, so the partition is taken over again"


def watch_answers(
    producer: AIOKafkaProducer,
    on_failure: Callable[[errors.KafkaError], None],
    on_throttled: Callable[[float], None],
) -> None:
    """After `on_failure` the producer gets no further, and must be abandoned.

    aiokafka would send an unanswered step again and go on in the same epoch. The first copy may still be on
    its way, and would then end a later transaction halfway (KAFKA-17754). Only a new epoch shuts it out.

    But a new epoch aborts what is open, and a commit that was asked for must not be aborted: a coordinator
    that crashed on it can come back and still commit it in some partitions. So it is seen through first.
    """
    send = producer.client.send
    is_in_doubt = False

    async def fail(error: errors.KafkaError) -> None:
        on_failure(error)
        await asyncio.Event().wait()

    async def watched(node: int, request: Any, **options: Any) -> Any:
        nonlocal is_in_doubt
        try:
            response = await send(node, request, **options)
        except (errors.NodeNotReadyError, errors.IncompatibleBrokerVersion):
            raise  # it was not sent
        except errors.KafkaError as error:
            if isinstance(request, _EARLY_STEPS):
                await fail(Unanswered())
            if isinstance(request, FindCoordinatorRequest):
                raise errors.NodeNotReadyError(node) from error  # or aiokafka would not ask another broker
            is_in_doubt |= isinstance(request, EndTxnRequest)
            raise
        if is_in_doubt and isinstance(request, EndTxnRequest) and not response.error_code:
            await fail(Unanswered())
        if isinstance(request, ProduceRequest) and response.throttle_time_ms:
            on_throttled(response.throttle_time_ms / 1000)
        # aiokafka would still send the records, outside any transaction.
        if isinstance(request, AddPartitionsToTxnRequest) and (topics := _denied(response)):
            await fail(errors.TopicAuthorizationFailedError(*topics))
        return response

    producer.client.send = watched


def _denied(response: Any) -> list[str]:
    denied = errors.TopicAuthorizationFailedError.errno
    return [topic for topic, outcomes in response.errors if any(code == denied for _, code in outcomes)]
