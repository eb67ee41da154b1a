from prtkq_stream.segment.forest import Forest

GRAIN: int

class Units:
    def __init__(self, forest: Forest, grain: int) -> None: ...
    def outline(self) -> bytes: ...
