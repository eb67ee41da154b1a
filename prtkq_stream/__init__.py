"""Exact probabilistic threshold keyword search over uncertain XML.

The names here are the public interface; the modules below are free to change.
"""

from prtkq_stream.errors import (
    DeadlineError,
    DocumentError,
    NotFoundError,
    PrtkqError,
    QueryError,
    StoreError,
)
from prtkq_stream.index import Index, IndexInfo
from prtkq_stream.query import Query
from prtkq_stream.result import (
    Answer,
    Evidence,
    Explanation,
    KeywordChance,
    Match,
    Result,
    Stats,
    WhyEmpty,
)
from prtkq_stream.search.describe.places import Element

__all__ = [
    "Answer",
    "DeadlineError",
    "DocumentError",
    "Element",
    "Evidence",
    "Explanation",
    "Index",
    "IndexInfo",
    "KeywordChance",
    "Match",
    "NotFoundError",
    "PrtkqError",
    "Query",
    "QueryError",
    "Result",
    "Stats",
    "StoreError",
    "WhyEmpty",
]
