"""A segment as named blocks of bytes, the unit in which it is stored and read."""

from typing import NamedTuple

import msgpack

from prtkq_stream.segment.inverter import invert
from prtkq_stream.segment.nodes import NodeTable

CONTENT_BLOCK_BYTES = 16 * 1024

STRUCTURE = b"s"
DIRECTORY = b"d"
"""For each word block, a key that sorts after every earlier block's words and before its own."""


def content_block(number: int) -> bytes:
    return b"c" + number.to_bytes(4, "big")


def word_block(number: int) -> bytes:
    return b"w" + number.to_bytes(4, "big")


class Layout(NamedTuple):
    content_blocks: int
    word_blocks: int
    size_bytes: int

    def names(self) -> list[bytes]:
        return [
            *map(content_block, range(self.content_blocks)),
            DIRECTORY,
            STRUCTURE,
            *map(word_block, range(self.word_blocks)),
        ]


def encode_blocks(structure: bytes, content: bytes) -> tuple[Layout, dict[bytes, bytes]]:
    """Index a node stream. The same stream always gives the same bytes."""
    words, keys = invert(NodeTable(structure), content)
    pieces = [
        content[start : start + CONTENT_BLOCK_BYTES]
        for start in range(0, len(content), CONTENT_BLOCK_BYTES)
    ]
    blocks = [*pieces, msgpack.packb(keys), structure, *words]
    layout = Layout(len(pieces), len(words), sum(map(len, blocks)))
    return layout, dict(zip(layout.names(), blocks, strict=True))
