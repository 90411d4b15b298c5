"""Finding and creating topics."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from connectors.errors import UserError
from pipeline.kafka.clients import client_options
from pipeline.settings.kafka import DEFAULT_PARTITIONS, KafkaSettings

_REPLICAS = 3
_APPEAR_SECONDS = 30
_POLL_SECONDS = 0.05


@asynccontextmanager
async def admin_client(kafka: KafkaSettings) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**client_options(kafka))
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


async def ensure_topic(
    kafka: KafkaSettings,
    name: str,
    partitions: int = DEFAULT_PARTITIONS,
    config: Mapping[str, str] | None = None,
) -> int:
    """Create the topic if it is missing, and return how many partitions it really has.

    A topic that exists is left as it is, and needs only the right to describe it.
    """
    async with admin_client(kafka) as admin:
        if count := await count_partitions(admin, name):
            return count
        await _create(admin, name, partitions, config or {})
        try:
            async with asyncio.timeout(_APPEAR_SECONDS):
                while not (count := await count_partitions(admin, name)):
                    await asyncio.sleep(_POLL_SECONDS)
        except TimeoutError:
            raise UserError(f"Kafka created the topic {name}, but does not list it for this user.") from None
        return count


async def count_partitions(admin: AIOKafkaAdminClient, name: str) -> int:
    """The topic's partitions; 0 if it is missing or hidden from this user."""
    # Asking for it by name would make many clusters create it, with their own defaults.
    topics = await admin.describe_topics()
    return next((len(topic["partitions"]) for topic in topics if topic["topic"] == name), 0)


async def _create(admin: AIOKafkaAdminClient, name: str, partitions: int, config: Mapping[str, str]) -> None:
    replicas = min(_REPLICAS, len((await admin.describe_cluster())["brokers"]))
    # With three copies, two in step keep every acknowledged record through the loss of one broker.
    durability = {"min.insync.replicas": "2"} if replicas == _REPLICAS else {}
    topic = NewTopic(name, partitions, replicas, topic_configs={**durability, **config})
    _, code, message = (await admin.create_topics([topic])).topic_errors[0]
    error = errors.for_code(code)
    if error in (errors.TopicAuthorizationFailedError, errors.ClusterAuthorizationFailedError):
        raise UserError(
            f"The topic {name} is missing or hidden from this user, who may not create it; "
            "create it and grant the ACLs in docs/security.md."
        )
    if error not in (errors.NoError, errors.TopicAlreadyExistsError):
        raise UserError(f"Kafka would not create the topic {name}: {(message or error.message).rstrip('.')}.")
