"""The one way into a search: filters the documents, and picks the kind of query."""

from prtkq_stream.query import Query
from prtkq_stream.result import Explanation, Result
from prtkq_stream.search.tree import engine
from prtkq_stream.search.tree.explain import explain as explain_in_tree
from prtkq_stream.segment.parts import Part


def search(parts: tuple[Part, ...], query: Query, timeout: float | None) -> Result:
    return engine.search(parts, query, timeout)


def explain(
    parts: tuple[Part, ...], query: Query, document: str, element: str, timeout: float | None
) -> Explanation:
    return explain_in_tree(parts, query, document, element, timeout)
