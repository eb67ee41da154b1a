"""Kafka messages as plain tuples, cheap to hand to another process or to store."""

import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

from prtkq_stream.errors import PrtkqError

MAX_NAME_BYTES = 4 * 2**10
MAX_DOCUMENT_BYTES = 256 * 2**20
PART_BYTES = 512 * 2**10
"""Replies and alerts aim to stay under this, half of what a broker takes by default."""

Headers = Sequence[tuple[str, bytes | None]]


class Received(NamedTuple):
    topic: str
    partition: int
    offset: int
    timestamp: int
    """In milliseconds since 1970."""
    broker_stamped: bool
    """Whether the timestamp is the broker's, rather than the producer's."""
    key: bytes | None
    value: bytes | None
    headers: Headers


as_received: Callable[[tuple[Any, ...]], Received] = partial(tuple.__new__, Received)
"""`Received._make`, at a third of the cost."""


class Witness(NamedTuple):
    """Enough of a message to tell, on reading its offset again, whether the topic is the same."""

    offset: int
    timestamp: int
    key_checksum: int

    @classmethod
    def of(cls, message: Received) -> Self:
        return cls(message.offset, message.timestamp, zlib.crc32(message.key or b""))


class Outgoing(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: Headers = ()
    partition: int | None = None


def decode_name(key: bytes | None, meaning: str, failure: type[PrtkqError]) -> str:
    """A key as the id or name it stands for."""
    if not key:
        raise failure(f"the {meaning} is missing; it goes in the message's key")
    if len(key) > MAX_NAME_BYTES:
        raise failure(f"the {meaning} has {len(key):,} bytes; the limit is {MAX_NAME_BYTES:,}")
    try:
        return key.decode()
    except UnicodeDecodeError:
        raise failure(f"the {meaning} is not UTF-8") from None


def encode_name(name: str, meaning: str, failure: type[PrtkqError]) -> bytes:
    key = name.encode(errors="surrogatepass")
    decode_name(key, meaning, failure)
    return key
