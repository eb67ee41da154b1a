"""Numbers and scores, however a spreadsheet or a program spelled them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from prtkq_stream.sources.detections.model import BadValueError

_LARGEST = 1e15
_SCORE_ROUNDING = 1e-6

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s?%?")
_WHOLE_OR_FRACTION = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def shown(value: object) -> str:
    """`value` as a message quotes it."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


@dataclass(frozen=True, slots=True)
class Numbers:
    """Reads the numbers of one file, whose other numbers tell what `1,234` means."""

    decimal_mark: str | None = "."
    score_scale: float | None = None

    @classmethod
    def among(cls, cells: Iterable[str], score_scale: float | None) -> Self:
        marked = list(cells)
        if not any("," in cell and looks_numeric(cell) for cell in marked):
            return cls(".", score_scale)
        marks = {_evident_mark(cell) for cell in marked if looks_numeric(cell)} - {None}
        return cls(marks.pop() if len(marks) == 1 else None, score_scale)

    def number(self, value: object, what: str = "coordinate") -> float:
        number = self._parse(value) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, int | float) or number != number:
            raise BadValueError(f"the {what} {shown(value)} is not a number")
        if not -_LARGEST < number < _LARGEST:
            raise BadValueError(f"the {what} {shown(value)} is too large")
        return float(number)

    def coordinates(self, values: Iterable[object]) -> list[float]:
        return [self.number(value) for value in values]

    def coordinates_in(self, cells: Sequence[str]) -> list[float]:
        """As `coordinates`, and several times as fast on a table's ordinary rows."""
        if self.decimal_mark == "." and "_" not in "".join(cells):
            try:
                numbers = list(map(float, cells))
            except ValueError:
                return self.coordinates(cells)
            if sum(map(abs, numbers)) < _LARGEST:  # false for NaN too
                return numbers
        return self.coordinates(cells)

    def class_number(self, value: object) -> int:
        number = self.number(value, "class number")
        if not number.is_integer():
            raise BadValueError(f"the class number {shown(value)} is not a whole number")
        return int(number)

    def probability(self, value: object) -> float:
        if isinstance(value, str) and value.endswith("%"):
            probability = self.number(value[:-1], "score") / 100
        else:
            probability = self.number(value, "score") / (self.score_scale or 1)
        if 0 <= probability <= 1 + _SCORE_ROUNDING:
            return min(probability, 1.0)
        if probability < 0:
            raise BadValueError(f"the score {value} is negative, so it is no probability")
        if self.score_scale:
            raise BadValueError(f"the score {value} is above the scale of {self.score_scale:g}")
        raise BadValueError(
            f"the score {value} is above 1, so it is no probability; if scores run from 0 to "
            "some maximum, give it with --score-scale"
        )

    def _parse(self, text: str) -> float | None:
        if "_" in text:  # float() would take it for a digit separator
            return None
        if self.decimal_mark == ".":
            try:
                return float(text)
            except ValueError:
                pass
        try:
            return float(self._with_decimal_point(text.strip().replace("−", "-")))
        except ValueError:
            return None

    def _with_decimal_point(self, text: str) -> str:
        if doubtful := _WHOLE_OR_FRACTION.fullmatch(text):
            if self.decimal_mark is None:
                raise BadValueError(
                    f"{text} may be a fraction or a number of thousands; "
                    "use one decimal mark throughout, and no thousands separator"
                )
            return text.replace(doubtful[1], "." if doubtful[1] == self.decimal_mark else "")
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return text.replace(",", ".")


def _evident_mark(cell: str) -> str | None:
    last = max(cell.rfind(","), cell.rfind("."))
    if last < 0 or cell.count(cell[last]) > 1 or _WHOLE_OR_FRACTION.fullmatch(cell):
        return None
    return cell[last]
