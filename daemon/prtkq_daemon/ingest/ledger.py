"""What the index remembers of Kafka. This file owns the rule that nothing is lost.

A batch of messages goes in by these steps:

1. One synced write stores the documents, the positions reached, and an outbox of the receipts,
   alerts and dead letters owed. A crash before it: the messages are read again, and nobody has
   been told of them.
2. The outbox is published. A crash before the end of it: the next start publishes it again.
3. A later write drops the outbox. A crash before it: duplicates, which are the same to the byte.
"""

import asyncio
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Self

from prtkq_daemon.errors import MismatchError
from prtkq_daemon.protocol.encoding import JSON
from prtkq_daemon.protocol.message import Received, Witness
from prtkq_daemon.protocol.shard import Shard
from prtkq_stream import Index
from prtkq_stream.build.batch import Batch

_STATE = "kafka.state"
_OUTBOX = "kafka.outbox"
_FILLED = "kafka.filled"


@dataclass(frozen=True, slots=True)
class State:
    topic: str
    shard: Shard
    partition_count: int
    positions: Mapping[int, int]
    """By partition, the next offset to read."""
    witnesses: Mapping[int, Witness]
    """By partition, the last message read."""
    forsaken: Mapping[int, int] = field(default_factory=dict)
    """By partition, a position that was reached before the broker lost messages. Callers may still
    hold receipts for the offsets below it."""
    topic_id: str | None = None

    def advanced(self, messages: Sequence[Received], positions: Mapping[int, int]) -> Self:
        last = {message.partition: message for message in messages}
        reached = {partition: message.offset + 1 for partition, message in last.items()}
        seen = {partition: Witness.of(message) for partition, message in last.items()}
        return replace(
            self,
            positions={**self.positions, **reached, **positions},
            witnesses={**self.witnesses, **seen},
        )

    def encode(self) -> bytes:
        return JSON.encode(
            {
                "topic": self.topic,
                "shard": str(self.shard),
                "partition_count": self.partition_count,
                "positions": list(self.positions.items()),
                "witnesses": [[number, *witness] for number, witness in self.witnesses.items()],
                "forsaken": list(self.forsaken.items()),
                "topic_id": self.topic_id,
            }
        )

    @classmethod
    def decode(cls, stored: bytes) -> Self:
        fields = JSON.decode(stored)
        return cls(
            fields["topic"],
            Shard.parse(fields["shard"]),
            fields["partition_count"],
            dict(fields["positions"]),
            {number: Witness(*witness) for number, *witness in fields["witnesses"]},
            dict(fields.get("forsaken", ())),
            fields.get("topic_id"),
        )


class Ledger:
    """`writer` has one thread, so that writes keep their order."""

    def __init__(self, index: Index, writer: Executor, topic: str, shard: Shard) -> None:
        self._index = index
        self._writer = writer
        self._advanced = asyncio.Event()
        self.state = State(topic, shard, 0, {}, {})
        self._check_owner()

    def _check_owner(self) -> None:
        topic, shard = self.state.topic, self.state.shard
        if stored := self._index.metadata.get(_STATE):
            owner = State.decode(stored)
            if (owner.topic, owner.shard) != (topic, shard):
                raise MismatchError(
                    f"this index is shard {owner.shard} of {owner.topic}, not shard {shard} of "
                    f"{topic}; start it as that, or give a new --index to be filled from the topic"
                )
            self.state = owner
        elif shard.count > 1 and len(self._index):
            raise MismatchError(
                f"this index was not built as shard {shard}, so other shards may hold its "
                "documents too; give a new --index to be filled from the topic"
            )

    async def recover(self) -> bytes | None:
        """Load the state, after any write that was abandoned midway. Return the outbox, if owed."""
        loop = asyncio.get_running_loop()
        metadata = await loop.run_in_executor(self._writer, lambda: dict(self._index.metadata))
        if _STATE in metadata:
            self.state = State.decode(metadata[_STATE])
        return metadata.get(_OUTBOX)

    async def commit(
        self, state: State, batch: Batch | None = None, outbox: bytes | None = None
    ) -> None:
        """Replaces the outbox, so the last one must have been published."""
        metadata = {_STATE: state.encode(), _OUTBOX: outbox}
        await asyncio.get_running_loop().run_in_executor(
            self._writer, self._index.commit, Batch() if batch is None else batch, metadata
        )
        self.state = state
        self._advanced.set()
        self._advanced = asyncio.Event()

    @property
    def was_filled(self) -> bool:
        """Whether the index has ever had all that was in the topic."""
        return _FILLED in self._index.metadata

    async def catch_up(self, ends: Mapping[int, int]) -> None:
        while any(self.state.positions[partition] < end for partition, end in ends.items()):
            await self._advanced.wait()
        if not self.was_filled:
            loop = asyncio.get_running_loop()
            await loop.run_in_executor(self._writer, self._index.commit, Batch(), {_FILLED: b"1"})

    def holds(self, offsets: Mapping[int, int]) -> bool:
        """Whether these offsets are in the index. Other shards' partitions do not count."""
        positions, forsaken = self.state.positions, self.state.forsaken
        return all(
            offset < positions[p] or offset < forsaken.get(p, 0)
            for p, offset in offsets.items()
            if p in positions
        )

    async def wait_for(self, offsets: Mapping[int, int]) -> None:
        while not self.holds(offsets):
            await self._advanced.wait()
