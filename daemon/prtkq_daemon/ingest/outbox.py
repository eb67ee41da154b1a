"""The messages owed for a batch, in the form in which the index stores them."""

from collections.abc import Iterable, Iterator

import msgpack

from prtkq_daemon.protocol.message import Outgoing


def pack_outbox(messages: Iterable[Outgoing]) -> bytes:
    return b"".join(map(msgpack.Packer().pack, messages))


def unpack_outbox(outbox: bytes) -> Iterator[Outgoing]:
    unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=len(outbox))
    unpacker.feed(outbox)
    return map(Outgoing._make, unpacker)
