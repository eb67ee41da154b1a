"""JSON whose values are checked as they are taken, and that knows its own path for messages."""

import json
import math
import re
from collections.abc import Iterator
from functools import cache

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.ocr.layout import Box, box_around, confidence
from prtkq_stream.sources.xml.decoding import read_text
from prtkq_stream.sources.xml.refusal import Refusal

_SPACE = re.compile(r"\s*")


class Json:
    """A member that is missing is like one that is null: false, and empty."""

    __slots__ = ("_parent", "_step", "_value")

    def __init__(self, value: object, parent: "Json | None" = None, step: str | int = "") -> None:
        self._value, self._parent, self._step = value, parent, step

    def __bool__(self) -> bool:
        return self._value is not None

    def __getitem__(self, name: str) -> "Json":
        """Python's client libraries respell `boundingBox` as `bounding_box`."""
        if self._value is None:
            return Json(None, self, name)
        if not isinstance(self._value, dict):
            raise self.refusal("is not an object")
        value = self._value.get(name)
        return Json(self._value.get(_snake_case(name)) if value is None else value, self, name)

    def __iter__(self) -> Iterator["Json"]:
        if not isinstance(self._value, list | None):
            raise self.refusal("is not a list")
        return (Json(value, self, at) for at, value in enumerate(self._value or ()))

    def required(self, name: str) -> "Json":
        if not (member := self[name]):
            raise member.refusal("is missing")
        return member

    def text(self) -> str:
        if not isinstance(self._value, str | int | float | None):
            raise self.refusal("is not text")
        return "" if self._value is None else str(self._value)

    def number(self) -> float | None:
        if self._value is None:
            return None
        try:
            if math.isfinite(value := float(self.text())):
                return value
        except ValueError:
            pass
        raise self.refusal("is not a number")

    def probability(self, scale: float) -> float:
        """1 if it is missing."""
        try:
            return confidence("it", self.text(), scale, None) if self else 1.0
        except Refusal as refusal:
            raise self.refusal(str(refusal).removeprefix("it ")) from None

    def box(self) -> Box | None:
        """Around points: x, y, x, y..., or pairs, or objects, which may leave out a zero."""
        coordinates: list[float | None] = []
        for point in self:
            if isinstance(point._value, dict):
                coordinates += [point["x"].number() or 0, point["y"].number() or 0]
            elif isinstance(point._value, list):
                coordinates += [value.number() for value in point]
            else:
                coordinates.append(point.number())
        return box_around(coordinates)

    def refusal(self, cause: str) -> Refusal:
        return Refusal(f"{self._path().lstrip('.') or 'the JSON'} {cause}")

    def _path(self) -> str:
        if self._parent is None:
            return ""
        step = f"[{self._step}]" if isinstance(self._step, int) else f".{self._step}"
        return self._parent._path() + step


def read_results(document: Document) -> Iterator[Json]:
    """Each result in a file, which may hold one, a list of them, or several in a row."""
    text, decoder, at = read_text(document), json.JSONDecoder(strict=False), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise Refusal(f"malformed JSON: {error.msg}", error.lineno) from None
        except (RecursionError, ValueError):
            raise Refusal("the JSON nests too deep, or has too long a number") from None
        yield from Json(value) if isinstance(value, list) else [Json(value)]


@cache
def _snake_case(name: str) -> str:
    return re.sub("(?<!^)([A-Z])", r"_\1", name).lower()
