from collections.abc import Callable
from mmap import mmap

class Replay:
    written: int
    ind: int
    mux: int
    ordinary: int
    def __init__(
        self,
        tape: mmap,
        write: Callable[[bytes], object],
        seed: int,
        spare_depth: int,
        growing_vocabulary: bool,
    ) -> None: ...
    def copy(self, start: int, end: int) -> None: ...
    def siblings(self, start: int, end: int) -> None: ...
    def repeat(self, start: int, end: int, until_written: int) -> None: ...
    def flush(self) -> None: ...
    def close(self) -> None: ...
