from typing import NamedTuple

ELEMENT_KIND: int

class NodeFacts(NamedTuple):
    name: str
    exists: float
    end: int
    is_ordinary: bool

class NodeTable:
    tree_count: int
    size_bytes: int
    def __init__(self, structure: bytes) -> None: ...
    def root(self, tree: int) -> int: ...
    def start(self, node: int) -> tuple[int, int]: ...
    def facts(self, node: int) -> NodeFacts: ...
    def find_child(self, parent: int, number: int, name: bytes | None) -> int: ...
