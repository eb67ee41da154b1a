"""A client's connections."""

import asyncio
import time
from dataclasses import dataclass
from typing import Self

from prtkq_daemon.client.listener import Listener
from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import MAX_REQUEST_BYTES, Cluster, Connections
from prtkq_daemon.kafka.configs import topic_settings
from prtkq_daemon.kafka.mends.producer import Producer
from prtkq_daemon.kafka.refusals import is_final

# Long enough for a daemon started a moment ago, and short enough for a mistyped address.
_STARTUP_SECONDS = 5
_REQUEST_FRAMING_BYTES = 1024


@dataclass(frozen=True, slots=True)
class Link:
    connections: Connections
    catalog: Catalog
    producer: Producer
    results: Listener
    receipts: Listener
    size_limit: int
    """Of a message on the documents topic."""

    @classmethod
    async def open(cls, cluster: Cluster, seconds: float) -> Self:
        give_up_at = time.monotonic() + min(seconds / 2, _STARTUP_SECONDS)
        while True:
            connections = Connections(cluster, seconds)
            try:
                return await within(seconds, cls._connect(connections))
            except BaseException as error:
                await connections.close()
                may_pass = isinstance(error, BrokerError) and not is_final(error)
                if not may_pass or time.monotonic() > give_up_at:
                    raise
            await asyncio.sleep(0.2)

    @classmethod
    async def _connect(cls, connections: Connections) -> Self:
        topics = connections.cluster.topics
        catalog = await Catalog.open(connections)
        layouts = await catalog.layouts(topics.names)
        # A client may be allowed to see only the topics it uses.
        if all(layout.error_code for layout in layouts.values()):
            layouts[topics.queries].check_access(topics.queries)
            raise BrokerError(
                f"Kafka at {connections.cluster.address} has no topic {topics.queries}; "
                "start `prtkq serve`, which creates it, or check the topic prefix"
            )
        settings = await topic_settings(connections.brokers, [topics.documents])
        limit = settings[topics.documents].get("max.message.bytes", MAX_REQUEST_BYTES)
        return cls(
            connections,
            catalog,
            # A retry must not put an old version of a document after a new one.
            await connections.producer(idempotent=True),
            Listener(connections, catalog, topics.results),
            Listener(connections, catalog, topics.receipts),
            min(int(limit), MAX_REQUEST_BYTES - _REQUEST_FRAMING_BYTES),
        )

    async def close(self) -> None:
        self.results.stop()
        self.receipts.stop()
        await self.connections.close()
