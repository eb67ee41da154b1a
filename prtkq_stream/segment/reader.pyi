from collections.abc import Callable, Hashable, Iterator
from typing import Any

from prtkq_stream.segment.blocks import Layout
from prtkq_stream.segment.nodes import NodeTable

class Cache:
    size_bytes: int
    def __init__(self, capacity_bytes: int) -> None: ...

class Segment:
    layout: Layout
    read: Callable[[bytes], bytes]
    number: int | None
    cache: Cache | None
    def __init__(
        self,
        layout: Layout,
        read: Callable[[bytes], bytes],
        number: int | None,
        cache: Cache | None,
    ) -> None: ...
    def recall(self, key: Hashable) -> Any: ...
    def remember(self, key: Hashable, value: object, size: int) -> object: ...
    def table(self) -> NodeTable: ...
    def extra(self, name: str) -> Any: ...
    def node_stream(self) -> tuple[bytes, bytes]: ...
    def find_words(self, word: bytes, is_prefix: bool) -> Iterator[tuple[bytes, bytes]]: ...

def build_segment(structure: bytes, content: bytes) -> Segment: ...
