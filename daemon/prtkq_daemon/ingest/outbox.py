"""The messages owed for a batch, in the form in which the index stores them."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import msgpack

from prtkq_daemon.protocol.message import Outgoing


def pack_outbox(messages: Iterable[tuple[Any, ...]]) -> bytes:
    """Each has the fields of an `Outgoing`."""
    return b"".join(map(msgpack.Packer().pack, messages))


def unpack_outbox(outbox: bytes) -> Iterator[Outgoing]:
    unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=len(outbox))
    unpacker.feed(outbox)
    return map(partial(tuple.__new__, Outgoing), unpacker)
