"""This shard's partitions of the documents topic."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from prtkq_daemon.deadlines import within
from prtkq_daemon.errors import BrokerError, MismatchError
from prtkq_daemon.ingest.continuity import Survey
from prtkq_daemon.ingest.ledger import State, Witness
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections, partitions, received
from prtkq_daemon.protocol.message import Received
from prtkq_daemon.protocol.shard import Shard

_log = logging.getLogger(__name__)

# Decoding happens on the event loop, so it is done a little at a time.
_MESSAGES_PER_TURN = 64
_FETCH_BYTES = 2**20
_WITNESS_SECONDS = 20


class Feed:
    def __init__(self, catalog: Catalog, consumer: AIOKafkaConsumer, topic: str, count: int):
        self._catalog = catalog
        self._consumer = consumer
        self._topic = topic
        self._partition_count = count
        self._reported: Mapping[int, int] = {}

    @classmethod
    async def open(
        cls, connections: Connections, catalog: Catalog, shard: Shard, replica: str
    ) -> Self:
        topic = connections.cluster.topics.documents
        count = len(await catalog.partitions_of(topic))
        if shard.count > count:
            raise MismatchError(f"{topic} has {count} partitions: too few for {shard.count} shards")
        if "delete" in (await catalog.setting(topic, "cleanup.policy") or ""):
            _log.warning("the documents topic expires messages, so it cannot rebuild an index")
        starts = await catalog.starts(partitions(topic, shard.partitions(count)))
        consumer = await connections.consumer_at(
            starts,
            group_id=f"{topic}.{shard.number}-of-{shard.count}.{replica}",
            fetch_max_bytes=_FETCH_BYTES,
            metadata_max_age_ms=5000,
        )
        consumer.pause(*starts)
        return cls(catalog, consumer, topic, count)

    async def survey(self, state: State) -> Survey:
        starts = _by_number(await self._catalog.starts(self._consumer.assignment()))
        ends = await self._ends()
        offsets = {
            TopicPartition(self._topic, number): witness.offset
            for number, witness in state.witnesses.items()
            if number in starts and starts[number] <= witness.offset < ends[number]
        }
        return Survey(self._partition_count, starts, ends, await self._witnesses_at(offsets))

    async def _witnesses_at(self, offsets: dict[TopicPartition, int]) -> dict[int, Witness]:
        found = {}
        for place, offset in offsets.items():
            self._consumer.seek(place, offset)
            self._consumer.resume(place)
        # If compaction has left nothing from an offset on, nothing ever comes.
        with suppress(TimeoutError):
            async with asyncio.timeout(_WITNESS_SECONDS):
                while offsets:
                    message = received(await self._consumer.getone(*offsets))
                    place = TopicPartition(self._topic, message.partition)
                    self._consumer.seek(place, message.offset)  # drops the rest of the fetch
                    self._consumer.pause(place)
                    if message.offset == offsets.pop(place):
                        found[message.partition] = Witness.of(message)
        return found

    def seek(self, positions: Mapping[int, int]) -> None:
        for place in self._consumer.assignment():
            self._consumer.seek(place, positions[place.partition])
            self._consumer.resume(place)

    async def read(self) -> tuple[list[Received], dict[int, int]]:
        """The next few messages, and the positions after them.

        A position can pass the last message, over a transaction's marker or a compacted run.
        """
        fetched = await self._consumer.getmany(timeout_ms=500, max_records=_MESSAGES_PER_TURN)
        messages = [received(record) for records in fetched.values() for record in records]
        places = self._consumer.assignment()
        return messages, {p.partition: await self._consumer.position(p) for p in places}

    async def lag(self, positions: Mapping[int, int]) -> int:
        """A BrokerError sends the daemon back to `survey`, to find out what has happened."""
        ends = await self._ends()
        known = self._consumer.partitions_for_topic(self._topic)
        if known and len(known) != self._partition_count:
            raise BrokerError(f"the number of partitions of {self._topic} has changed")
        if any(ends[number] < position for number, position in positions.items()):
            raise BrokerError(f"{self._topic} has become shorter")
        return sum(ends[number] - position for number, position in positions.items())

    async def report(self, positions: Mapping[int, int]) -> None:
        """For lag monitors only. The positions in the index are the truth."""
        if positions != self._reported:
            places = {TopicPartition(self._topic, n): offset for n, offset in positions.items()}
            with suppress(KafkaError, TimeoutError):
                await within(1, self._consumer.commit(places))
                self._reported = positions

    async def _ends(self) -> dict[int, int]:
        return _by_number(await self._catalog.ends(self._consumer.assignment()))


def _by_number(offsets: Mapping[TopicPartition, int]) -> dict[int, int]:
    return {place.partition: offset for place, offset in offsets.items()}
