from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

Fetch = Callable[[list[bytes]], list[bytes]]

class Cache:
    size_bytes: int
    def __init__(self, capacity_bytes: int) -> None: ...

class InMemory:
    blocks: dict[bytes, bytes]
    def __init__(self, blocks: dict[bytes, bytes]) -> None: ...
    def __call__(self, keys: list[bytes]) -> list[bytes]: ...

class Location(NamedTuple):
    fetch: Fetch
    prefix: bytes = b""
    number: int | None = None
    cache: Cache | None = None

class Blocks:
    fetch: Fetch
    prefix: bytes
    number: int | None
    cache: Cache | None
    def recall(self, key: Hashable) -> Any: ...
    def remember(self, key: Hashable, value: object, size: int) -> Any: ...
    def read_sealed(self, names: list[bytes]) -> list[bytes]: ...
    def read_each(self, names: list[bytes]) -> list[bytes]: ...
    def read(self, name: bytes) -> bytes: ...
