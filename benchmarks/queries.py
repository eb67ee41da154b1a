"""The fixed queries. `choose_queries` states the rule that picked them."""

import json
from dataclasses import dataclass
from pathlib import Path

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
