"""The one way into a search: filters the documents, and picks the kind of query."""

from prtkq_stream.errors import ReplySizeError
from prtkq_stream.query import Query
from prtkq_stream.result import Answer, Explanation, Result
from prtkq_stream.search.tree import engine
from prtkq_stream.search.tree.explain import explain as explain_in_tree
from prtkq_stream.segment.parts import Part


def search(
    parts: tuple[Part, ...], query: Query, timeout: float | None, max_bytes: int | None
) -> Result:
    result = engine.search(parts, query, timeout)
    if max_bytes is not None and sum(map(Answer.rough_size, result.answers)) > max_bytes:
        raise ReplySizeError(max_bytes)
    return result


def explain(
    parts: tuple[Part, ...], query: Query, document: str, element: str, timeout: float | None
) -> Explanation:
    return explain_in_tree(parts, query, document, element, timeout)
