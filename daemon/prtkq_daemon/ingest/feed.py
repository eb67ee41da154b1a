"""This shard's partitions of the documents topic."""

from collections.abc import Mapping
from typing import Self, TypeVar

from aiokafka import TopicPartition

from prtkq_daemon.errors import BrokerError
from prtkq_daemon.ingest.ledger import State
from prtkq_daemon.ingest.surveyor import by_number
from prtkq_daemon.kafka.catalog import Catalog, Layout
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.follower import Follower
from prtkq_daemon.kafka.mends.consumer import Consumer
from prtkq_daemon.protocol.message import Received

# Decoding happens on the event loop, so it is done a little at a time.
_MESSAGES_PER_TURN = 256
_FETCH_BYTES = 2**20

_Value = TypeVar("_Value")


class Feed:
    def __init__(self, catalog: Catalog, consumer: Consumer, state: State) -> None:
        self._catalog = catalog
        self._consumer = consumer
        self._follower = Follower(catalog, consumer, _by_place(state.topic, state.witnesses))
        self._topic = state.topic
        self._partition_count = state.partition_count
        self._ends = dict(state.positions)
        self._reported: Mapping[int, int] = {}

    @classmethod
    async def open(
        cls, connections: Connections, catalog: Catalog, state: State, replica: str
    ) -> Self:
        consumer = await connections.consumer_at(
            _by_place(state.topic, state.positions),
            group_id=f"{state.topic}.{state.shard.number}-of-{state.shard.count}.{replica}",
            fetch_max_bytes=_FETCH_BYTES,
        )
        return cls(catalog, consumer, state)

    async def read(self) -> tuple[list[Received], dict[int, int], bool]:
        """The next few messages, the positions after them, and whether the broker has more."""
        messages = await self._follower.read(_MESSAGES_PER_TURN, 0.5)
        positions = await self._follower.positions()
        has_more = any(
            (self._consumer.last_stable_offset(place) or 0) > position
            for place, position in positions.items()
        )
        return messages, by_number(positions), has_more

    async def check(self, layout: Layout, positions: Mapping[int, int]) -> str | None:
        """Learn where the partitions end. Return why some cannot be read at present, if so.

        A BrokerError sends the daemon back to the survey, to find out what has happened.
        """
        if len(layout.leaders) != self._partition_count:
            raise BrokerError(f"the number of partitions of {self._topic} has changed")
        leaders = {p: leader for p, leader in layout.leaders.items() if p.partition in positions}
        ends = await self._catalog.ends_in_reach(leaders)
        if any(end < positions[place.partition] for place, end in ends.items()):
            raise BrokerError(f"{self._topic} has become shorter")
        self._ends |= by_number(ends)
        silent = {place: leader for place, leader in leaders.items() if place not in ends}
        return self._catalog.why_out_of_reach(silent) if silent else None

    def lag(self, positions: Mapping[int, int]) -> int:
        return sum(max(0, self._ends[number] - position) for number, position in positions.items())

    async def report(self, positions: Mapping[int, int]) -> None:
        """For lag monitors only. The positions in the index are the truth."""
        offsets = _by_place(self._topic, positions)
        if positions != self._reported and await self._consumer.try_commit(offsets):
            self._reported = positions


def _by_place(topic: str, by_partition: Mapping[int, _Value]) -> dict[TopicPartition, _Value]:
    return {TopicPartition(topic, number): value for number, value in by_partition.items()}
