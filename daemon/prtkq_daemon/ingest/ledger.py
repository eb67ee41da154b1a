"""What the index remembers of Kafka. This file owns the rule that nothing is lost.

A batch of messages goes in by these steps:

1. One synced write stores the documents, the positions reached, and an outbox of the receipts,
   alerts and dead letters owed. A crash before it: the messages are read again, and nobody has
   been told of them.
2. The outbox is published. A crash before the end of it: the next start publishes it again.
3. A later write drops the outbox. A crash before it: duplicates, which are the same to the byte.
"""

import asyncio
import zlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from prtkq_daemon.errors import MismatchError
from prtkq_daemon.protocol.encoding import JSON
from prtkq_daemon.protocol.message import Received
from prtkq_daemon.protocol.shard import Shard
from prtkq_stream import Index
from prtkq_stream.build.batch import Batch

_STATE = "kafka.state"
_OUTBOX = "kafka.outbox"


class Witness(NamedTuple):
    """Enough of a message to tell, on reading its offset again, whether the topic is the same."""

    offset: int
    timestamp: int
    key_checksum: int

    @classmethod
    def of(cls, message: Received) -> Self:
        return cls(message.offset, message.timestamp, zlib.crc32(message.key or b""))


@dataclass(frozen=True, slots=True)
class State:
    topic: str
    shard: Shard
    partition_count: int
    positions: Mapping[int, int]
    """By partition, the next offset to read."""
    witnesses: Mapping[int, Witness]
    """By partition, the last message read."""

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

    def holds(self, offsets: Mapping[int, int]) -> bool:
        """Whether these offsets are in the index. Other shards' partitions do not count."""
        positions = self.state.positions
        return all(positions[p] > offset for p, offset in offsets.items() if p in positions)

    async def wait_for(self, offsets: Mapping[int, int]) -> None:
        while not self.holds(offsets):
            await self._advanced.wait()
