from typing import Any, NamedTuple

from prtkq_stream.segment.cache import Blocks, Location
from prtkq_stream.segment.lexicon import Lexicon
from prtkq_stream.segment.nodes import NodeTable
from prtkq_stream.segment.stored.labels import Column
from prtkq_stream.segment.stored.outline import Outline

class Layout(NamedTuple):
    size_bytes: int
    node_count: int
    page_count: int
    extras: tuple[str, ...]

class Shelf(NamedTuple):
    lexicon: Lexicon
    slot: int
    size_bytes: int

class Segment(Blocks):
    layout: Layout
    shelf: Shelf
    def __init__(self, location: Location, layout: Layout, shelf: Shelf) -> None: ...
    def outline(self) -> Outline: ...
    def table(self) -> NodeTable: ...
    def extra(self, name: str) -> Any: ...
    def column(self, name: bytes) -> Column: ...
    def name_of(self, node: int) -> str: ...
    def find_child(self, parent: int, number: int, name: bytes | None) -> int: ...
    def node_stream(self) -> tuple[bytes, bytes]: ...
