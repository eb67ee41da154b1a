"""A query, checked once so that everything after can trust it.

Its options are declared here alone. Flags, messages, the client and the HTTP API follow `OPTIONS`.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from reprlib import repr as brief
from typing import Any, NamedTuple, Self

from prtkq_stream import options as kinds
from prtkq_stream.errors import QueryError
from prtkq_stream.keywords import Keyword, parse_keyword
from prtkq_stream.limits import MAX_ALTERNATIVES, MAX_COUNT_STATES, MAX_KEYWORDS

ALGORITHMS = ("pi", "baseline", "approximate")
SEMANTICS = ("quasi-slca", "slca")


class Near(NamedTuple):
    """What a near query asks of each candidate."""

    subject: Keyword
    wanted: tuple[tuple[Keyword, int], ...]
    """Each distinct keyword after the subject, with the least number of neighbours that have it."""
    unwanted: tuple[Keyword, ...]
    distance: kinds.Distance


def _option(default: Any, kind: kinds.Kind, help: str) -> Any:
    return field(
        default=default, hash=kind is not kinds.PATTERNS, metadata={"kind": kind, "help": help}
    )


@dataclass(frozen=True, slots=True)
class Query:
    keywords: Sequence[str]
    threshold: float = _option(0.5, kinds.PROBABILITY, "The least probability of an answer.")
    algorithm: str = _option(
        "pi", kinds.one_of(*ALGORITHMS), "pi and baseline are exact; approximate may estimate."
    )
    limit: int = _option(100, kinds.LIMIT, "Answers shown; 0 for all.")
    semantics: str = _option(
        "quasi-slca",
        kinds.one_of(*SEMANTICS),
        "With slca, every element inside takes from an element, not just answers.",
    )
    bounds_only: bool = _option(
        False, kinds.SWITCH, "The same answers, with an interval where that is enough to decide."
    )
    _: KW_ONLY
    within: float | str | None = _option(
        None,
        kinds.DISTANCE,
        "Find the first keyword's objects that have the others this near: 50, 50m, 2km, 100ft.",
    )
    without: Sequence[str] | None = _option(
        None, kinds.KEYWORDS, "With --within: and none of these that near."
    )
    per: str | None = _option(
        None, kinds.NAME, "Answer with the elements of this name, such as image or page."
    )
    whole: bool = _option(False, kinds.SWITCH, "A keyword must be all of an element's words.")
    where: Mapping[str, str] | None = _option(
        None, kinds.PATTERNS, "Only documents with this metadata. The key document is the id."
    )
    time: str | None = _option(
        None, kinds.INTERVAL, "Only documents whose time is in this interval; .. is an open end."
    )
    bbox: Sequence[float] | None = _option(
        None, kinds.BOX, "Only answers whose box touches this one."
    )
    evidence: bool = _option(False, kinds.SWITCH, "Give each answer's likeliest matches.")

    parsed: tuple[Keyword, ...] = field(init=False, repr=False, compare=False)
    """The distinct keywords, less those of `without`."""
    near: Near | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        keep = object.__setattr__
        keep(self, "keywords", _checked("keywords", kinds.KEYWORDS, self.keywords))
        for name, default, kind, _ in OPTIONS:
            if (value := getattr(self, name)) is not default:
                value = _checked(name, kind, value)
                keep(self, name, None if value in ((), {}) else value)
        given = [parse_keyword(text, self.whole) for text in self.keywords]
        unwanted = _distinct(parse_keyword(text, self.whole) for text in self.without or ())
        keep(self, "parsed", _distinct(given))
        _check_keywords(self.parsed, unwanted)
        _check_combination(self)
        keep(self, "near", None if self.within is None else _near(given, unwanted, self.within))

    def to_dict(self) -> dict[str, Any]:
        members = {"keywords": self.keywords} | {
            name: getattr(self, name) for name in (*_FIRST_OPTIONS, *self.extensions())
        }
        return {name: list(v) if isinstance(v, tuple) else v for name, v in members.items()}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """A null counts as absent, and other keys are ignored."""
        given = {name: fields[name] for name in FIELDS if fields.get(name) is not None}
        return cls(given.pop("keywords", ()), **given)

    def extensions(self) -> list[str]:
        """The options in use that a daemon of the first release would ignore."""
        return [name for name, default in _EXTENSIONS if getattr(self, name) is not default]

    def to_arguments(self) -> list[str]:
        """The command-line arguments that ask the same."""
        flags = []
        for option in OPTIONS:
            value = getattr(self, option.name)
            if value is True:
                flags.append(option.flag)
            elif value != option.default or option.name == "threshold":
                flags += [word for v in option.kind.to_flag(value) for word in (option.flag, v)]
        if any(keyword.startswith("-") for keyword in self.keywords):
            return [*flags, "--", *self.keywords]
        return [*self.keywords, *flags]


@dataclass(frozen=True, slots=True)
class Target:
    """The element to explain."""

    document: str
    element: str = "1"

    @classmethod
    def in_message(cls, fields: Mapping[str, Any]) -> Self | None:
        match fields.get("explain"):
            case None:
                return None
            case {"document": str(document), "element": str(element)}:
                return cls(document, element)
            case {"document": str(document), **rest} if rest.get("element") is None:
                return cls(document)
        raise QueryError('explain must be like {"document": "north", "element": "1.2"}')


class Option(NamedTuple):
    name: str
    default: Any
    kind: kinds.Kind
    help: str

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


OPTIONS = tuple(Option(f.name, f.default, **f.metadata) for f in fields(Query) if f.metadata)
FIELDS = ("keywords", *(option.name for option in OPTIONS))
_FIRST_OPTIONS = [f.name for f in fields(Query) if f.metadata and not f.kw_only]
_EXTENSIONS = [(o.name, o.default) for o in OPTIONS if o.name not in _FIRST_OPTIONS]


def _checked(name: str, kind: kinds.Kind, value: object) -> Any:
    try:
        kept, cause = kind.check(value), ""
    except (ValueError, OverflowError) as error:
        kept, cause = None, str(error)
    if kept is None:
        fault = f": {cause}" if cause else f", not {brief(value)}"
        raise QueryError(f"{name} must be {kind.expected}{fault}")
    return kept


def _distinct(keywords: Iterable[Keyword]) -> tuple[Keyword, ...]:
    distinct: dict[str, Keyword] = {}
    for keyword in keywords:
        distinct.setdefault(keyword.key, keyword)
    return tuple(distinct.values())


def _check_keywords(parsed: tuple[Keyword, ...], unwanted: tuple[Keyword, ...]) -> None:
    if not parsed:
        raise QueryError("a query needs at least one keyword")
    every = _distinct(parsed + unwanted) if unwanted else parsed
    if len(every) > MAX_KEYWORDS:
        raise QueryError(f"a query may have {MAX_KEYWORDS} keywords at most")
    alternatives = sum([len(keyword.phrases) for keyword in every if len(keyword.phrases) > 1])
    if alternatives > MAX_ALTERNATIVES:
        raise QueryError(
            f"the query has {alternatives:,} alternatives; the limit is {MAX_ALTERNATIVES:,}"
        )


def _check_combination(query: Query) -> None:
    if query.within is None and query.without:
        raise QueryError("without needs within, to say how near is too near")
    if query.within is not None and query.per:
        raise QueryError("within answers with objects and per with their containers; choose one")
    if query.semantics == "slca" and (query.within is not None or query.per):
        raise QueryError("the semantics slca has no meaning with within or per: nothing is taken")


def _near(given: Sequence[Keyword], unwanted: tuple[Keyword, ...], within: float | str) -> Near:
    subject, *others = given
    counts = Counter(keyword.key for keyword in others)
    if math.prod(count + 1 for count in counts.values()) > MAX_COUNT_STATES:
        raise QueryError(
            "the query counts too many neighbours: one more than each keyword's count, "
            f"multiplied together, is past the limit of {MAX_COUNT_STATES:,}"
        )
    wanted = tuple((keyword, counts[keyword.key]) for keyword in _distinct(others))
    return Near(subject, wanted, unwanted, kinds.parse_distance(within))
