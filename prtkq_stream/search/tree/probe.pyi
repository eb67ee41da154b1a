from typing import Any

from prtkq_stream.query import Query
from prtkq_stream.segment.parts import Part

def probe(
    part: Part, tree: int, node: int, query: Query, timeout: float | None
) -> tuple[list[float], dict[str, Any]]: ...
