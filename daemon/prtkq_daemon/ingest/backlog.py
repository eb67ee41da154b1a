"""Messages fetched but not yet given to a worker.

A free worker takes all there are: one message on a quiet topic, thousands on a busy one. While the
broker has more, a batch is first left to fill, since small ones are indexed again when they merge.
"""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from prtkq_daemon.protocol.message import Received
from prtkq_stream.segment.parts import SEGMENT_BYTES
from prtkq_stream.sources.compression import GZIP_MAGIC

_FULL_MESSAGES = 16_384
# A batch of this size is one segment, too large to need merging.
_FULL_BYTES = SEGMENT_BYTES
_FILLING_SECONDS = 1


@dataclass(slots=True)
class Run:
    """Consecutive messages, and the positions that hold once they are all committed."""

    messages: list[Received] = field(default_factory=list)
    positions: dict[int, int] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return sum(len(message.value or b"") for message in self.messages)

    def halves(self) -> "tuple[Run, Run]":
        middle = len(self.messages) // 2
        return Run(self.messages[:middle]), Run(self.messages[middle:], self.positions)


class Backlog:
    def __init__(self, positions: Mapping[int, int]) -> None:
        self._positions = dict(positions)
        self._run = Run()
        self._size = 0
        self._begun_at = 0.0
        self.has_work = asyncio.Event()
        self.has_room = asyncio.Event()
        self.has_room.set()

    def add(
        self, messages: Sequence[Received], positions: Mapping[int, int], more_follow: bool
    ) -> None:
        if not self._run.positions:
            if not messages and positions.items() <= self._positions.items():
                return
            self._begun_at = time.monotonic()
        self._positions |= positions
        self._run.positions |= positions
        self._run.messages += messages
        self._size += sum(map(_weight, messages))
        is_full = len(self._run.messages) >= _FULL_MESSAGES or self._size >= _FULL_BYTES
        if is_full:
            self.has_room.clear()
        if is_full or not more_follow or time.monotonic() - self._begun_at > _FILLING_SECONDS:
            self.has_work.set()

    def take(self) -> Run:
        run, self._run, self._size = self._run, Run(), 0
        self.has_work.clear()
        self.has_room.set()
        return run


def _weight(message: Received) -> int:
    """Roughly the bytes it will take to parse."""
    value = message.value or b""
    # gzip ends with the length it unpacks to.
    unpacked = int.from_bytes(value[-4:], "little") if value.startswith(GZIP_MAGIC) else 0
    return max(len(value), unpacked) + len(message.key or b"")
