"""The boxes and confidences that hOCR keeps in `title` attributes."""

import math
import re

from lxml import etree

from prtkq_stream.sources.ocr.layout import Box, confidence, number
from prtkq_stream.sources.xml.refusal import Refusal

# Older kraken parts properties with a comma, not a semicolon.
_PROPERTY = re.compile(r"""\b([A-Za-z_]\w*+)\s++((?:"[^"]*"|[^;,]|,(?!\s+[A-Za-z_]+\s))*)""")
_SCORES = ("x_wconf", "x_confs", "x_conf")


def properties(element: etree._Element) -> dict[str, str]:
    return {name: value.strip() for name, value in _PROPERTY.findall(element.get("title", ""))}


def box(element: etree._Element) -> Box | None:
    match [number(corner) for corner in properties(element).get("bbox", "").split()]:
        case [float(xmin), float(ymin), float(xmax), float(ymax)]:
            return xmin, ymin, xmax, ymax
    return None


def likelihood(text: str, element: etree._Element) -> float:
    """The probability whose negative logarithm is `text`."""
    cost = number(text)
    if cost is None or cost < 0:
        cause = f"nlp is {text[:40]!r}, not a negative log probability"
        raise Refusal(cause, element.sourceline)
    return math.exp(-cost)


class Confidences:
    """Reads one page's scores: percentages, as hOCR asks, unless all are fractions up to 1."""

    def __init__(self, page: etree._Element, scale: float | None) -> None:
        self._scales = dict.fromkeys(_SCORES, scale or 100.0)
        if scale is None:
            found = [properties(element) for element in page.iterfind(".//*[@title]")]
            for name in _SCORES:
                scores = " ".join(each[name] for each in found if name in each)
                is_fractional = "." in scores or "," in scores
                if is_fractional and all((number(score) or 0) <= 1 for score in scores.split()):
                    self._scales[name] = 1

    def of_whole(self, element: etree._Element) -> float | None:
        score = properties(element).get("x_wconf")
        return None if score is None else self._read("x_wconf", score, element)

    def of_characters(self, element: etree._Element) -> list[float]:
        found = properties(element)
        for name in ("x_confs", "x_conf"):
            if name in found:
                return [self._read(name, score, element) for score in found[name].split()]
        return [likelihood(cost, element) for cost in found.get("nlp", "").split()]

    def _read(self, name: str, score: str, element: etree._Element) -> float:
        return confidence(name, score, self._scales[name], element.sourceline)
