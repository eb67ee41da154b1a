"""What ALTO and hOCR have in common: regions that hold words, each with a probability."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto

from lxml import etree

from prtkq_stream.sources.xml.refusal import Refusal

Box = tuple[float, float, float, float]
"""xmin, ymin, xmax and ymax, in the file's own unit."""

_MAX_NESTING = 100


class Break(Enum):
    """What the file says of a word that a line's end has cut."""

    NONE = auto()
    FIRST_PART = auto()
    SECOND_PART = auto()


@dataclass(slots=True)
class Word:
    text: str
    probability: float = 1.0
    box: Box | None = None
    cut: Break = Break.NONE
    whole: str = ""
    """The word of which it is a part, or the abbreviation, if the file spells that out."""


@dataclass(slots=True)
class Region:
    kind: str
    """page, block or line; or mux, whose children, each an ind, are rival readings."""
    children: list["Region | Word"]
    box: Box | None = None
    probability: float = 1.0
    labels: dict[str, str] = field(default_factory=dict)


def number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def confidence(name: str, text: str, scale: float, element: etree._Element) -> float:
    """The probability meant by `text`, where `scale` is certainty."""
    value = number(text)
    if value is None or not 0 <= value <= scale:
        remedy = "; if it has another scale, pass --score-scale" if value and value > 0 else ""
        cause = f"{name} is {text[:40]!r}, not a confidence from 0 to {scale:g}{remedy}"
        raise Refusal(cause, element.sourceline)
    return value / scale


def check_nesting(element: etree._Element, depth: int) -> None:
    if depth > _MAX_NESTING:
        raise Refusal(f"a page nests past the limit of {_MAX_NESTING} levels", element.sourceline)
