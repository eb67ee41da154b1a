"""Where an element lies, by the attributes that importers give it."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from prtkq_stream.result import Answer, Explanation, Match

Point = tuple[float, float]


class Box(NamedTuple):
    xmin: float
    ymin: float
    xmax: float
    ymax: float

    @classmethod
    def around(cls, points: Iterable[Point]) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def width(self) -> float:
        return self.xmax - self.xmin

    @property
    def height(self) -> float:
        return self.ymax - self.ymin

    @property
    def centre(self) -> Point:
        return (self.xmin + self.xmax) / 2, (self.ymin + self.ymax) / 2

    @property
    def corners(self) -> list[Point]:
        xmin, ymin, xmax, ymax = self
        return [(xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax)]

    def resized(self, width: float, height: float) -> "Box":
        x, y = self.centre
        return Box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    def grown(self, factor: float) -> "Box":
        return self.resized(self.width * factor, self.height * factor)

    def widened(self, ratio: float) -> "Box":
        """The least box around this one whose width is `ratio` times its height."""
        width = max(self.width, self.height * ratio)
        return self.resized(width, width / ratio)


def corners_of(attributes: Mapping[str, str]) -> list[Point] | None:
    """Its polygon, or else its bounding box. None if it has neither."""
    polygon = _numbers(attributes.get("polygon", ""))
    if len(polygon) >= 6 and len(polygon) % 2 == 0:
        return list(zip(polygon[0::2], polygon[1::2], strict=True))
    box = _numbers(attributes.get("bbox", ""))
    return Box(*box).corners if len(box) == 4 else None


def page_of(element: Answer | Explanation | Match) -> int | None:
    """The position of its page, if it is in OCR output, where each page has its own coordinates."""
    return int(element.dewey.split(".")[1]) if element.path.startswith("/ocr[1]/page[") else None


def _numbers(text: str) -> list[float]:
    # Any XML may use these attribute names for something else.
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        return []
    return numbers if all(math.isfinite(number * number) for number in numbers) else []
