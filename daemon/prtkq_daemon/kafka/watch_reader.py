"""Reads the watches topic into the watches now in force."""

from typing import Self

from aiokafka import AIOKafkaConsumer

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections, received
from prtkq_daemon.protocol.message import Received
from prtkq_daemon.protocol.watches import Watch, apply_watch
from prtkq_stream.errors import QueryError


class WatchReader:
    def __init__(self, catalog: Catalog, consumer: AIOKafkaConsumer) -> None:
        self.watches: dict[str, Watch] = {}
        self.messages_read = 0
        self._catalog = catalog
        self._consumer = consumer

    @classmethod
    async def open(cls, connections: Connections, catalog: Catalog) -> Self:
        starts = await catalog.starts(
            await catalog.partitions_of(connections.cluster.topics.watches)
        )
        consumer = await connections.consumer_at(starts)
        consumer.pause(*starts)
        return cls(catalog, consumer)

    async def catch_up(self) -> list[tuple[Received, QueryError]]:
        """Apply all that the broker had when called. Return the messages that were no watch."""
        rejected = []
        for place, end in (await self._catalog.ends(self._consumer.assignment())).items():
            if await self._consumer.position(place) > end:
                raise BrokerError(f"{place.topic} has become shorter, and must be read again")
            while await self._consumer.position(place) < end:
                self._consumer.resume(place)
                fetched = await self._consumer.getmany(place, timeout_ms=100, max_records=100)
                for message in map(received, fetched.get(place, ())):
                    self.messages_read += 1
                    try:
                        apply_watch(self.watches, message)
                    except QueryError as error:
                        rejected.append((message, error))
            self._consumer.pause(place)
        return rejected
