"""Which topics exist, how they are set up, and where they begin and end."""

import asyncio
from collections.abc import Iterable
from typing import Self

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.cluster import Connections, partitions
from prtkq_daemon.protocol.topics import Topics

_HOUR_MS = 3_600_000
_MESSAGE_BYTES = 32 * 2**20
_ANSWER_SECONDS = 10


def _plan(topics: Topics) -> dict[str, tuple[int, dict[str, object]]]:
    """Each topic's partitions and configuration."""
    large: dict[str, object] = {"max.message.bytes": _MESSAGE_BYTES}
    brief: dict[str, object] = {"retention.ms": _HOUR_MS}
    state: dict[str, object] = {
        "cleanup.policy": "compact",
        "message.timestamp.type": "LogAppendTime",
        # A daemon that is away for less than these misses no version, and no deletion.
        "min.compaction.lag.ms": 24 * _HOUR_MS,
        "delete.retention.ms": 30 * 24 * _HOUR_MS,
    }
    return {
        topics.documents: (12, state | large),
        topics.queries: (4, brief),
        topics.results: (1, brief | large),
        topics.receipts: (1, {}),
        topics.dead_letters: (1, {"max.message.bytes": _MESSAGE_BYTES + 2**16}),
        topics.watches: (1, state),
        topics.alerts: (1, {}),
    }


class Catalog:
    """Has connections of its own, since a request would queue behind a consumer's long poll."""

    def __init__(self, topics: Topics, admin: AIOKafkaAdminClient, probe: AIOKafkaConsumer) -> None:
        self._topics = topics
        self._admin = admin
        self._probe = probe

    @classmethod
    async def open(cls, connections: Connections) -> Self:
        admin = await connections.admin()
        return cls(connections.cluster.topics, admin, await connections.consumer())

    async def missing_topics(self) -> list[str]:
        # Asking by name would let the broker create them, with the wrong settings.
        present = await self._admin.list_topics()
        return [name for name in self._topics.names if name not in present]

    async def create_missing_topics(self) -> None:
        if not (missing := await self.missing_topics()):
            return
        copies = min(3, len((await self._admin.describe_cluster())["brokers"]))
        wanted = [
            NewTopic(name, count, copies, topic_configs={k: str(v) for k, v in config.items()})
            for name, (count, config) in _plan(self._topics).items()
            if name in missing
        ]
        for name, code, *_ in (await self._admin.create_topics(wanted)).topic_errors:
            if code not in (0, TopicAlreadyExistsError.errno):
                raise BrokerError(
                    f"the topic {name} is missing and cannot be created "
                    f"({for_code(code).__name__}); create it, or allow the daemon to"
                )
        async with asyncio.timeout(_ANSWER_SECONDS):
            while await self.missing_topics():  # noqa: ASYNC110
                await asyncio.sleep(0.1)

    async def partitions_of(self, topic: str) -> list[TopicPartition]:
        (description,) = await self._admin.describe_topics([topic])
        if description["error_code"]:
            raise BrokerError(f"{topic}: {for_code(description['error_code']).__name__}")
        return partitions(topic, range(len(description["partitions"])))

    async def setting(self, topic: str, name: str) -> str | None:
        """None if the broker will not say."""
        resource = ConfigResource(ConfigResourceType.TOPIC, topic, {name: None})
        (response,) = await self._admin.describe_configs([resource])
        entries = response.resources[0][-1]
        return next((str(value) for key, value, *_ in entries if key == name), None)

    async def starts(self, places: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        async with asyncio.timeout(_ANSWER_SECONDS):
            return dict(await self._probe.beginning_offsets(list(places)))

    async def ends(self, places: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        async with asyncio.timeout(_ANSWER_SECONDS):
            return dict(await self._probe.end_offsets(list(places)))
