"""A client's connections."""

import asyncio
import time
from dataclasses import dataclass
from typing import Self

from aiokafka import AIOKafkaProducer

from prtkq_daemon.client.listener import Listener
from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import MAX_REQUEST_BYTES, Cluster, Connections

# Long enough for a daemon started a moment ago, and short enough for a mistyped address.
_STARTUP_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Link:
    connections: Connections
    catalog: Catalog
    producer: AIOKafkaProducer
    results: Listener
    receipts: Listener
    size_limit: int
    """Of a message on the documents topic."""

    @classmethod
    async def open(cls, cluster: Cluster, seconds: float) -> Self:
        give_up_at = time.monotonic() + min(seconds / 2, _STARTUP_SECONDS)
        while True:
            connections = Connections(cluster)
            try:
                return await within(seconds, cls._connect(connections))
            except BaseException as error:
                await connections.close()
                if not isinstance(error, BrokerError) or time.monotonic() > give_up_at:
                    raise
            await asyncio.sleep(0.2)

    @classmethod
    async def _connect(cls, connections: Connections) -> Self:
        topics = connections.cluster.topics
        catalog = await Catalog.open(connections)
        missing = await catalog.missing_topics()
        # A client may be allowed to see only the topics it uses.
        if len(missing) == len(topics.names):
            raise BrokerError(
                f"Kafka at {connections.cluster.address} has no topic {topics.queries}; "
                "start `prtkq serve`, which creates it, or check the topic prefix"
            )
        limit = None
        if topics.documents not in missing:
            limit = await catalog.setting(topics.documents, "max.message.bytes")
        return cls(
            connections,
            catalog,
            # A retry must not put an old version of a document after a new one.
            await connections.producer(idempotent=True),
            Listener(connections, catalog, topics.results),
            Listener(connections, catalog, topics.receipts),
            min(int(limit or MAX_REQUEST_BYTES), MAX_REQUEST_BYTES),
        )

    async def close(self) -> None:
        self.results.stop()
        self.receipts.stop()
        await self.connections.close()
