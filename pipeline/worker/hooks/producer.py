"""Ends a producer that has failed, or may never get an answer."""

import asyncio
from contextlib import suppress
from typing import Any

import aiokafka


async def abandon_producer(producer: aiokafka.AIOKafkaProducer) -> None:
    """Close it at once. Its `stop` would wait for every send, for ever if Kafka is down."""
    producer._closed = True
    for task in asyncio.all_tasks():
        frame = getattr(task.get_coro(), "cr_frame", None)
        if (
            frame
            and frame.f_code.co_qualname.startswith("Sender.")
            and frame.f_locals["self"] is producer._sender
        ):
            task.cancel()
    with suppress(OSError):
        await producer.client.close()


def skip_echoes(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A loop's exception handler. A failed producer gives its error to many futures, and one is enough."""
    future = context.get("future")
    is_echo = future and not isinstance(future, asyncio.Task)
    if not (is_echo and isinstance(context.get("exception"), aiokafka.errors.KafkaError)):
        loop.default_exception_handler(context)
