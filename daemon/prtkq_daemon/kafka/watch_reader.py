"""Reads the watches topic into the watches now in force."""

from typing import Self

from aiokafka import TopicPartition

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.follower import Follower
from prtkq_daemon.protocol.message import Received
from prtkq_daemon.protocol.watches import Watch, apply_watch
from prtkq_stream.errors import QueryError


class WatchReader:
    def __init__(self, catalog: Catalog, follower: Follower, places: list[TopicPartition]) -> None:
        self.watches: dict[str, Watch] = {}
        self.messages_read = 0
        self._catalog = catalog
        self._follower = follower
        self._places = places

    @classmethod
    async def open(cls, connections: Connections, catalog: Catalog) -> Self:
        places = await catalog.partitions_of(connections.cluster.topics.watches)
        consumer = await connections.consumer_at(await catalog.starts(places))
        return cls(catalog, Follower(catalog, consumer, {}), places)

    async def catch_up(self) -> list[tuple[Received, QueryError]]:
        """Apply all that the broker had when called. Return the messages that were no watch."""
        positions = await self._follower.positions()
        ends = await self._catalog.ends(self._places)
        if any(ends[place] < position for place, position in positions.items()):
            raise BrokerError(f"{self._places[0].topic} has become shorter, and must be read again")
        rejected = await self._apply_next(0)
        while any(ends[p] > position for p, position in (await self._follower.positions()).items()):
            rejected += await self._apply_next(0.1)
        return rejected

    async def _apply_next(self, seconds: float) -> list[tuple[Received, QueryError]]:
        rejected = []
        for message in await self._follower.read(100, seconds):
            self.messages_read += 1
            try:
                apply_watch(self.watches, message)
            except QueryError as error:
                rejected.append((message, error))
        return rejected
