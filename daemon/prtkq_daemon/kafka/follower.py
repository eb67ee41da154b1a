"""Reads partitions in order, and notices when one has been rewritten behind the reader.

A broker that loses its latest messages gives their offsets to new ones, which a reader that had
passed them would skip. So after any interruption, the last message read is read again.
"""

from collections.abc import Mapping

from aiokafka import TopicPartition

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.mends.consumer import Consumer
from prtkq_daemon.protocol.message import Received, Witness


class Follower:
    def __init__(
        self, catalog: Catalog, consumer: Consumer, last_read: Mapping[TopicPartition, Witness]
    ) -> None:
        self._catalog = catalog
        self._consumer = consumer
        self._last_read = dict(last_read)

    async def read(self, most: int, seconds: float) -> list[Received]:
        fetched = await self._consumer.getmany(timeout_ms=seconds * 1000, max_records=most)
        for place in self._consumer.take_interrupted() & self._last_read.keys():
            await self._check(place, self._last_read[place])
        messages: list[Received] = []
        for place, run in fetched.items():
            self._last_read[place] = Witness.of(run[-1])
            messages += run
        return messages

    async def positions(self) -> dict[TopicPartition, int]:
        """One can pass the last message, over a transaction's marker or a compacted run."""
        return {p: await self._consumer.position(p) for p in self._consumer.assignment()}

    async def _check(self, place: TopicPartition, witness: Witness) -> None:
        found = await self._catalog.message_from(place, witness.offset)
        if found and found.offset == witness.offset and Witness.of(found) != witness:
            raise BrokerError(f"partition {place.partition} of {place.topic} has been rewritten")
