from collections.abc import Callable

from prtkq_stream.sources.detections.model import Codes, Detections, Floats, Indexes, Mask, Outlines

def convex(corners: Floats, starts: Indexes) -> Mask: ...

class Matcher:
    def __init__(
        self,
        detections: Detections,
        scores: Floats,
        spellings: Codes,
        kinds: Codes,
        solids: Outlines,
        shared_area: Callable[[int, int], float],
    ) -> None: ...
    def spots_in(self, ends: Indexes) -> tuple[Indexes, Indexes, Indexes]: ...
