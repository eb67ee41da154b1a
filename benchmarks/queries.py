"""The fixed queries. `choose_queries` states the rule that picked them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from prtkq_stream import Query

QUERIES_FILE = Path(__file__).with_name("queries.json")
THRESHOLDS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
TOP = 10


@dataclass(frozen=True, slots=True)
class BenchQuery:
    name: str
    keywords: list[str]
    meeting_share: float
    """Of the source's records that hold a keyword, the share that hold two or more."""

    @property
    def rarely_meet(self) -> bool:
        return self.meeting_share < 0.05


def load_queries(path: Path) -> dict[str, list[BenchQuery]]:
    families = json.loads(path.read_text())
    return {name: [BenchQuery(**query) for query in queries] for name, queries in families.items()}


def variants(keywords: Sequence[str], threshold: float, limit: int = TOP) -> dict[str, Query]:
    """One question, put to each algorithm."""
    pi = Query(keywords, threshold, "pi", limit)
    return {
        "baseline": replace(pi, algorithm="baseline"),
        "pi": pi,
        "bounds-only": replace(pi, bounds_only=True),
        "approximate": replace(pi, algorithm="approximate"),
    }
