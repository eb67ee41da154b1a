"""A query, checked once so that everything after can trust it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from reprlib import repr as brief
from typing import Any, Self

from prtkq_stream.errors import QueryError
from prtkq_stream.keywords import Keyword, parse_keyword
from prtkq_stream.limits import MAX_KEYWORDS, MIN_THRESHOLD

ALGORITHMS = ("pi", "baseline", "approximate")
SEMANTICS = ("quasi-slca", "slca")
FIELDS = ("keywords", "threshold", "algorithm", "limit", "semantics", "bounds_only")


@dataclass(frozen=True, slots=True)
class Query:
    keywords: Sequence[str]
    threshold: float = 0.5
    algorithm: str = "pi"
    limit: int = 100
    """0 means all."""
    semantics: str = "quasi-slca"
    bounds_only: bool = False
    parsed: tuple[Keyword, ...] = field(init=False, repr=False, compare=False)
    """The distinct keywords."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "parsed", _parse(self.keywords))
        object.__setattr__(self, "keywords", tuple(self.keywords))
        threshold, limit = self.threshold, self.limit
        if not _is_a(threshold, float, int) or not MIN_THRESHOLD <= threshold <= 1:
            raise _invalid("threshold", f"a number from {MIN_THRESHOLD:g} to 1", threshold)
        if not _is_a(limit, int) or limit < 0:
            raise _invalid("limit", "a whole number, or 0 for all", limit)
        if self.algorithm not in ALGORITHMS:
            raise _invalid("algorithm", "one of " + ", ".join(ALGORITHMS), self.algorithm)
        if self.semantics not in SEMANTICS:
            raise _invalid("semantics", " or ".join(SEMANTICS), self.semantics)
        if not isinstance(self.bounds_only, bool):
            raise _invalid("bounds_only", "true or false", self.bounds_only)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FIELDS} | {"keywords": list(self.keywords)}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """A null counts as absent, and other keys are ignored."""
        given = {name: fields[name] for name in FIELDS if fields.get(name) is not None}
        return cls(given.pop("keywords", ()), **given)


def _parse(keywords: Sequence[str]) -> tuple[Keyword, ...]:
    if not isinstance(keywords, (list, tuple)):
        raise _invalid("keywords", "a list of strings", keywords)
    distinct: dict[str, Keyword] = {}
    for text in keywords:
        if not isinstance(text, str):
            raise _invalid("keywords", "a list of strings", keywords)
        keyword = parse_keyword(text)
        distinct.setdefault(keyword.key, keyword)
        if len(distinct) > MAX_KEYWORDS:
            raise QueryError(f"a query may have {MAX_KEYWORDS} keywords at most")
    if not distinct:
        raise QueryError("a query needs at least one keyword")
    return tuple(distinct.values())


def _is_a(value: object, *types: type) -> bool:
    return isinstance(value, types) and not isinstance(value, bool)


def _invalid(name: str, expected: str, value: object) -> QueryError:
    return QueryError(f"{name} must be {expected}, not {brief(value)}")
