"""Where an element lies, by the attributes that importers give it."""

import math
from collections.abc import Mapping

from prtkq_stream.result import Answer

Point = tuple[float, float]


def corners_of(attributes: Mapping[str, str]) -> list[Point] | None:
    """Its polygon, or else its bounding box. None if it has neither."""
    polygon = _numbers(attributes.get("polygon", ""))
    if len(polygon) >= 6 and len(polygon) % 2 == 0:
        return list(zip(polygon[0::2], polygon[1::2], strict=True))
    box = _numbers(attributes.get("bbox", ""))
    if len(box) != 4:
        return None
    xmin, ymin, xmax, ymax = box
    return [(xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax)]


def page_of(answer: Answer) -> str | None:
    """The position of its page, if it is in OCR output, where each page has its own coordinates."""
    return answer.dewey.split(".")[1] if answer.path.startswith("/ocr[1]/page[") else None


def _numbers(text: str) -> list[float]:
    # Any XML may use these attribute names for something else.
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        return []
    return numbers if all(math.isfinite(number * number) for number in numbers) else []
