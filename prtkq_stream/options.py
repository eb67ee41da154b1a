"""The kinds of value that a query's options take: how each is checked, and spelled as a flag."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

from prtkq_stream.limits import MAX_GLOB_CHARACTERS, MIN_THRESHOLD
from prtkq_stream.times import parse_interval

_DISTANCE = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(m|km|ft)?\s*", re.ASCII | re.I)
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}


class Distance(NamedTuple):
    amount: float
    in_metres: bool
    """If not, it is in the document's own coordinates."""


@dataclass(frozen=True, slots=True)
class Kind:
    expected: str
    check: Callable[[Any], Any]
    """Returns the value as a query keeps it, and None or a ValueError for one it cannot take."""
    metavar: str | None = None
    flag_type: type = str
    """`bool` for a flag with no value, and `list` for one that may be repeated."""
    choices: tuple[str, ...] = ()
    from_flag: Callable[[Any], Any] = lambda given: given
    to_flag: Callable[[Any], list[str]] = lambda value: [str(value)]


def one_of(*choices: str) -> Kind:
    expected = " or ".join(choices) if len(choices) == 2 else "one of " + ", ".join(choices)
    return Kind(expected, lambda value: value if value in choices else None, choices=choices)


def parse_distance(within: float | str) -> Distance:
    if not isinstance(within, str):
        return Distance(float(within), False)
    if not (match := _DISTANCE.fullmatch(within[:64])) or len(within) > 64:
        raise ValueError
    unit = (match[2] or "").lower()
    return Distance(float(match[1]) * _METRES.get(unit, 1), bool(unit))


def has_wildcards(pattern: str) -> bool:
    return "*" in pattern or "?" in pattern or "[" in pattern


def _is_number(value: Any) -> bool:
    return isinstance(value, float | int | Real) and not isinstance(value, bool)


def _is_text(value: object) -> bool:
    return isinstance(value, str) and not re.search("[\ud800-\udfff]", value)


def _plain(number: Any) -> float:
    """Whole numbers stay whole, so that a query is shown as it was asked."""
    return int(number) if float(number).is_integer() and abs(number) < 1e15 else float(number)


def _probability(value: Any) -> float | None:
    if not _is_number(value) or not MIN_THRESHOLD <= value <= 1:
        return None
    return value if type(value) is int else float(value)


def _count(value: Any) -> int | None:
    is_whole = isinstance(value, int | Integral) and not isinstance(value, bool)
    return int(value) if is_whole and value >= 0 else None


def _distance(value: Any) -> float | str | None:
    if not (_is_number(value) or isinstance(value, str)):
        return None
    amount, in_metres = parse_distance(value)
    if not 0 <= amount < math.inf:
        return None
    return "".join(value.lower().split()) if in_metres else _plain(amount)


def _texts(value: Any) -> tuple[str, ...] | None:
    is_fit = isinstance(value, list | tuple) and all(isinstance(text, str) for text in value)
    return tuple(value) if is_fit else None


def _name(value: Any) -> str | None:
    return value if _is_text(value) and re.fullmatch(r"[^\s/*\[\]]+", value) else None


def _patterns(value: Any) -> dict[str, str] | None:
    if not isinstance(value, Mapping):
        return None
    is_fit = all(key and _is_text(key) and _is_text(glob) for key, glob in value.items())
    if is_fit and sum(map(len, filter(has_wildcards, value.values()))) > MAX_GLOB_CHARACTERS:
        raise ValueError(f"the patterns are past the limit of {MAX_GLOB_CHARACTERS:,} characters")
    return dict(value) if is_fit else None


def _patterns_from_flags(pairs: tuple[str, ...]) -> dict[str, str]:
    patterns: dict[str, str] = {}
    for key, equals, glob in (pair.partition("=") for pair in pairs):
        if not equals:
            raise ValueError(f"{key!r} is not like KEY=GLOB")
        if patterns.setdefault(key, glob) != glob:
            raise ValueError(f"{key!r} is given twice, but an attribute has one value")
    return patterns


def _interval(value: Any) -> str | None:
    return value if isinstance(value, str) and parse_interval(value) else None


def _box(value: Any) -> tuple[float, ...] | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple) or len(value) != 4:
        return None
    if not all(_is_number(side) and math.isfinite(side) for side in value):
        return None
    return tuple(map(_plain, value)) if value[0] <= value[2] and value[1] <= value[3] else None


def _box_from_flag(text: str) -> list[float]:
    try:
        return [float(side) for side in text.split(",")]
    except ValueError:
        raise ValueError(f"{text!r} is not four numbers with commas between") from None


PROBABILITY = Kind(f"a number from {MIN_THRESHOLD:g} to 1", _probability, flag_type=float)
LIMIT = Kind("a whole number, or 0 for all", _count, flag_type=int)
SWITCH = Kind("true or false", lambda v: v if isinstance(v, bool) else None, flag_type=bool)
DISTANCE = Kind("a distance of 0 or more, such as 50, 50m, 2km or 100ft", _distance, "DISTANCE")
KEYWORDS = Kind("a list of strings", _texts, "KEYWORD", list, to_flag=list)
NAME = Kind("an element's name, such as image", _name, "NAME")
INTERVAL = Kind("an interval, such as 2026-03-01/2026-03-31 or 2026-03-01/..", _interval, "FROM/TO")
PATTERNS = Kind(
    'attributes and their patterns, as strings, such as {"sensor": "wv*"}',
    _patterns,
    "KEY=GLOB",
    list,
    from_flag=_patterns_from_flags,
    to_flag=lambda patterns: [f"{key}={glob}" for key, glob in patterns.items()],
)
BOX = Kind(
    "four numbers: xmin, ymin, and then xmax and ymax, which are no less",
    _box,
    "XMIN,YMIN,XMAX,YMAX",
    from_flag=_box_from_flag,
    to_flag=lambda box: [",".join(map(str, box))],
)
