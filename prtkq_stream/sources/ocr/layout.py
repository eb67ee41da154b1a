"""What every OCR format becomes: regions that hold words, each with a probability."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from prtkq_stream.sources.xml.refusal import Refusal

Box = tuple[float, float, float, float]
"""xmin, ymin, xmax and ymax, in the file's own unit."""


class Break(Enum):
    """What the file says of a word that a line's end has cut."""

    NONE = auto()
    FIRST_PART = auto()
    SECOND_PART = auto()


class Reading(NamedTuple):
    text: str
    probability: float


@dataclass(slots=True)
class Word:
    text: str
    probability: float = 1.0
    box: Box | None = None
    cut: Break = Break.NONE
    whole: str = ""
    """The word of which it is a part, or another spelling of it, if the file gives one."""
    rivals: Sequence[Reading] = ()
    """Other readings. They exclude `text` and each other."""

    @classmethod
    def of(cls, readings: Sequence[Reading], box: Box | None) -> "Word":
        return cls(*readings[0], box, rivals=readings[1:]) if readings else cls("")

    @property
    def readings(self) -> list[Reading]:
        return [Reading(self.text, self.probability), *self.rivals]


@dataclass(slots=True)
class Region:
    kind: str
    """page, block or line; ind, a group; or mux, whose children, each an ind, are rivals."""
    children: list["Region | Word"]
    box: Box | None = None
    probability: float = 1.0
    labels: dict[str, str] = field(default_factory=dict)


def enclosing(kind: str, contents: Iterable[Region | Word], box: Box | None = None) -> Region:
    """A line or block. Without a box of its own, it gets that of its contents."""
    children = list(contents)
    if len(children) == 1 and isinstance(only := children[0], Region) and only.kind == kind:
        return only  # an area of one paragraph
    return Region(kind, children, box or union(child.box for child in children))


def whole_line(text: str, probability: float, box: Box | None) -> Region:
    """A line that is right or wrong as a whole. Its box is all that is known of its words'."""
    return Region("line", [Word(word, box=box) for word in text.split()], box, probability)


def words_in(region: Region) -> Iterator[tuple[Word, float]]:
    """Each word, with the chance that what holds it exists."""
    for child in region.children:
        inside = [(child, 1.0)] if isinstance(child, Word) else words_in(child)
        yield from ((word, chance * region.probability) for word, chance in inside)


def union(boxes: Iterable[Box | None]) -> Box | None:
    return box_around([value for box in boxes if box for value in box])


def box_around(coordinates: Sequence[float | None]) -> Box | None:
    """Of the points x, y, x, y..."""
    known = [value for value in coordinates if value is not None]
    if not known or len(known) % 2 or len(known) < len(coordinates):
        return None
    return min(known[::2]), min(known[1::2]), max(known[::2]), max(known[1::2])


def sized_box(x: float | None, y: float | None, w: float | None, h: float | None) -> Box | None:
    return None if x is None or y is None or w is None or h is None else (x, y, x + w, y + h)


def number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def confidence(name: str, text: str, scale: float, line: int | None) -> float:
    """The probability meant by `text`, where `scale` is certainty."""
    is_percentage = text.rstrip().endswith("%")
    value, scale = (number(text.rstrip()[:-1]), 100) if is_percentage else (number(text), scale)
    if value is None or not 0 <= value <= scale:
        cause = f"{name} is {text[:40]!r}, not a confidence from 0 to {scale:g}"
        if value and value > 0 and not is_percentage:
            cause += f"; if it has another scale, pass --score-scale {_round_scale(value)}"
        raise Refusal(cause, line)
    return value / scale


def _round_scale(value: float) -> str:
    return f"1e{math.ceil(math.log10(value))}" if value > 1000 else "1000" if value > 100 else "100"
