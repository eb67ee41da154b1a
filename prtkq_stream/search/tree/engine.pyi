from prtkq_stream.query import Query
from prtkq_stream.result import Result
from prtkq_stream.segment.parts import Part

def search(
    parts: tuple[Part, ...],
    query: Query,
    timeout: float | None = None,
    max_bytes: int | None = None,
) -> Result: ...
def search_each(part: Part, query: Query) -> dict[int, Result]: ...
def check_prefixes(parts: tuple[Part, ...], query: Query, timeout: float | None) -> None: ...
