"""What queries return, and its form in JSON and MessagePack."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from prtkq_stream.errors import PrtkqError
from prtkq_stream.limits import MIN_THRESHOLD

ANSWER_BYTES = 130
"""What an answer's member names and numbers take at least."""
_UNSPACED = re.compile("[\u3041-\u3096\u30a1-\u30fa\u3400-\u9fff]{2,12}")


@dataclass(slots=True)
class Match:
    """An element that has a keyword as its own."""

    dewey: str
    path: str
    probability: float
    """That it exists."""
    snippet: str
    attributes: dict[str, str] = field(default_factory=dict, compare=False)


@dataclass(slots=True)
class Evidence:
    """The elements by which an answer has one keyword."""

    keyword: str
    count: int
    matches: list[Match]
    """The likeliest few, in that order."""

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        return cls(fields["keyword"], fields["count"], _matches(fields))


@dataclass(slots=True)
class Answer:
    document: str
    dewey: str
    path: str
    tag: str
    probability: float | None
    """None where a bounds-only query was decided by the bounds alone."""
    lower: float
    upper: float
    estimated: bool
    attributes: dict[str, str]
    snippet: str
    evidence: list[Evidence] | None = None
    """For each keyword, if the query asked for it."""

    def rough_size(self) -> int:
        """In bytes, as part of a reply. Never more than its JSON has."""
        size = ANSWER_BYTES + len(self.document) + len(self.tag) + _text_size(self)
        for evidence in self.evidence or ():
            size += len(evidence.keyword) + sum(60 + _text_size(m) for m in evidence.matches)
        return size

    def to_dict(self) -> dict[str, Any]:
        # Spelt out, since a reply's answers take most of the daemon's time.
        fields: dict[str, Any] = {
            "document": self.document,
            "dewey": self.dewey,
            "path": self.path,
            "tag": self.tag,
            "probability": self.probability,
            "lower": self.lower,
            "upper": self.upper,
            "estimated": self.estimated,
            "attributes": self.attributes,
            "snippet": self.snippet,
        }
        if self.evidence is not None:
            fields["evidence"] = [asdict(evidence) for evidence in self.evidence]
        return fields

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        answer = cls(**_known(fields, cls.__slots__))
        if answer.evidence is not None:
            answer.evidence = [Evidence.from_dict(evidence) for evidence in fields["evidence"]]
        return answer


@dataclass(slots=True)
class Stats:
    """Each examined element counts once as pruned, output or computed."""

    pruned: int = 0
    output: int = 0
    computed: int = 0
    seconds: float = 0.0
    estimated: int = 0
    """Decisions, for or against, that rested on an estimate."""


@dataclass(slots=True)
class WhyEmpty:
    """Why a query has no answers."""

    missing_keywords: list[str]
    best_threshold: float | None
    """The highest threshold that gives an answer, if any does."""
    suggestions: dict[str, str] = field(default_factory=dict, compare=False)
    """For a missing keyword, a like one that does occur."""
    reason: str = field(default="", compare=False)
    """What else stands in the way, where no keyword is missing and no threshold would help."""

    @property
    def message(self) -> str:
        if self.missing_keywords:
            message = "no document has " + " or ".join(map(repr, self.missing_keywords))
            if self.suggestions:
                return f"{message}; try {' and '.join(map(repr, self.suggestions.values()))}"
            if unspaced := list(filter(_UNSPACED.fullmatch, self.missing_keywords)):
                characters = " ".join(unspaced[0])
                return f"{message}; OCR may have cut it apart, so try the keywords {characters}"
            if any(re.search(r"\w[\s,]+\w", keyword) for keyword in self.missing_keywords):
                message += " on one element; to find words near each other, give separate keywords"
            return message
        if self.best_threshold is None:
            return self.reason or (
                f"each keyword occurs, but nowhere together with a chance of {MIN_THRESHOLD:g}"
            )
        return f"a threshold of {_round_down(self.best_threshold):g} or lower would give answers"

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(self) | {"message": self.message}
        return {name: value for name, value in fields.items() if value not in ({}, "")}


@dataclass(slots=True)
class Result:
    total: int
    answers: list[Answer]
    stats: Stats
    why_empty: WhyEmpty | None = None
    warnings: list[str] = field(default_factory=list)
    """What may make the answers other than the asker expects."""

    def to_dict(self) -> dict[str, Any]:
        fields = {
            "status": "ok",
            "total": self.total,
            "answers": [answer.to_dict() for answer in self.answers],
            "stats": {name: getattr(self.stats, name) for name in self.stats.__slots__},
        }
        if self.why_empty:
            fields["why_empty"] = self.why_empty.to_dict()
        if self.warnings:
            fields["warnings"] = self.warnings
        return fields

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """Fields added by a later release are ignored."""
        why = fields.get("why_empty")
        return cls(
            fields["total"],
            [Answer.from_dict(answer) for answer in fields["answers"]],
            Stats(**_known(fields["stats"], Stats.__slots__)),
            WhyEmpty(**_known(why, WhyEmpty.__slots__)) if why else None,
            list(fields.get("warnings", ())),
        )


@dataclass(slots=True)
class KeywordChance:
    keyword: str
    probability: float
    """That the element exists and has the keyword at or below it."""
    matches: list[Match]
    """The likeliest first."""


@dataclass(slots=True)
class Explanation:
    """Why one element is, or is not, an answer. No probability here is conditional."""

    document: str
    dewey: str
    path: str
    tag: str
    threshold: float
    exists: float
    keywords: list[KeywordChance]
    full: float
    """That it exists and holds every keyword."""
    taken: float
    """The share of `full` that answers below it took (under strict SLCA, any element below)."""
    probability: float
    """`full` less `taken`."""
    lower: float
    upper: float
    outcome: str
    """What the PI algorithm does with it: pruned, output or computed."""
    is_answer: bool
    reason: str

    def to_dict(self) -> dict[str, Any]:
        return {"status": "ok", "explanation": asdict(self)}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        known = _known(fields["explanation"], cls.__slots__)
        known["keywords"] = [
            KeywordChance(chance["keyword"], chance["probability"], _matches(chance))
            for chance in known["keywords"]
        ]
        return cls(**known)


def affordable_limit(limit: int, max_bytes: int | None) -> int:
    """No more hits need be kept than the first that is too many."""
    if max_bytes is None:
        return limit
    too_many = max(max_bytes, 0) // ANSWER_BYTES + 1
    return min(limit or too_many, too_many)


def error_to_dict(error: PrtkqError) -> dict[str, Any]:
    return {"status": "error", "error": {"code": error.code, "message": str(error)}}


def merge_results(results: Sequence[Result], limit: int) -> Result:
    """The result over the union of indexes that share no document."""
    # Ties within a document are already in document order, and the sort is stable.
    answers = sorted((answer for result in results for answer in result.answers), key=_rank)
    stats = [result.stats for result in results]
    total = sum(result.total for result in results)
    return Result(
        total,
        answers[: limit or None],
        Stats(
            sum(part.pruned for part in stats),
            sum(part.output for part in stats),
            sum(part.computed for part in stats),
            max(part.seconds for part in stats),
            sum(part.estimated for part in stats),
        ),
        None if total else _merge_reasons([r.why_empty for r in results if r.why_empty]),
        list(dict.fromkeys(warning for result in results for warning in result.warnings)),
    )


def _rank(answer: Answer) -> tuple[int, str]:
    probability = answer.lower if answer.probability is None else answer.probability
    return -int(probability * 1e9 + 0.5), answer.document


def _merge_reasons(reasons: Sequence[WhyEmpty]) -> WhyEmpty | None:
    if not reasons:
        return None
    missing = [
        keyword
        for keyword in reasons[0].missing_keywords
        if all(keyword in reason.missing_keywords for reason in reasons)
    ]
    thresholds = [reason.best_threshold for reason in reasons if reason.best_threshold]
    suggestions = {
        keyword: reason.suggestions[keyword]
        for keyword in missing
        for reason in reasons
        if keyword in reason.suggestions
    }
    # One shard's reason may be untrue of another's documents.
    stated = {reason.reason for reason in reasons}
    nothing = f"nothing that the query allows has a chance of {MIN_THRESHOLD:g}"
    reason = stated.pop() if len(stated) == 1 else nothing
    return WhyEmpty(missing, max(thresholds, default=None), suggestions, reason)


def _text_size(element: Answer | Match) -> int:
    size = len(element.dewey) + len(element.path) + len(element.snippet)
    if attributes := element.attributes:
        size += sum(map(len, attributes)) + sum(map(len, attributes.values()))
    return size


def _matches(fields: Mapping[str, Any]) -> list[Match]:
    return [Match(**_known(match, Match.__slots__)) for match in fields["matches"]]


def _known(fields: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: fields[name] for name in names if name in fields}


def _round_down(probability: float) -> float:
    """To three significant digits, so that the threshold shown really gives an answer."""
    scale = math.pow(10, 2 - math.floor(math.log10(probability)))
    return math.floor((probability + 1e-12) * scale) / scale
