"""Numbers, however a spreadsheet or a program spelled them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from prtkq_stream.sources.detections.model import BadValueError

LARGEST = 1e15

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s?%?")
_WHOLE_OR_FRACTION = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def shown(value: object) -> str:
    """`value` as a message quotes it."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # too many digits, or too deep
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


@dataclass(frozen=True, slots=True)
class Spelling:
    """Reads the numbers of one file, whose other numbers tell what `1,234` means."""

    decimal_mark: str | None = "."

    def number(self, value: object, what: str = "coordinate", row: int | None = None) -> float:
        number = self._parse(value, row) if isinstance(value, str) else value
        if isinstance(number, bool) or not isinstance(number, int | float) or number != number:
            raise BadValueError(f"the {what} {shown(value)} is not a number", row)
        if not -LARGEST < number < LARGEST:
            raise BadValueError(f"the {what} {shown(value)} is too large", row)
        return float(number)

    def _parse(self, text: str, row: int | None) -> float | None:
        if "_" in text:  # float() would take it for a digit separator
            return None
        if self.decimal_mark == ".":
            try:
                return float(text)
            except ValueError:
                pass
        try:
            return float(self._with_decimal_point(text.strip().replace("−", "-"), row))
        except ValueError:
            return None

    def _with_decimal_point(self, text: str, row: int | None) -> str:
        if doubtful := _WHOLE_OR_FRACTION.fullmatch(text):
            if self.decimal_mark is None:
                raise BadValueError(
                    f"{text} may be a fraction or a number of thousands; "
                    "use one decimal mark throughout, and no thousands separator",
                    row,
                )
            return text.replace(doubtful[1], "." if doubtful[1] == self.decimal_mark else "")
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return text.replace(",", ".")


class Marks:
    """The evidence on a file's decimal mark, gathered as it is read."""

    def __init__(self) -> None:
        self._evident: set[str | None] = set()
        self._has_commas = False

    def spelling_after(self, cells: Iterable[str]) -> Spelling:
        numbers = list(filter(looks_numeric, cells))
        self._has_commas = self._has_commas or any("," in cell for cell in numbers)
        if not self._has_commas:
            self._evident.update("." for cell in numbers if "." in cell)
            return Spelling()
        self._evident.update(filter(None, map(_evident_mark, numbers)))
        return Spelling(next(iter(self._evident)) if len(self._evident) == 1 else None)


def _evident_mark(cell: str) -> str | None:
    last = max(cell.rfind(","), cell.rfind("."))
    if last < 0 or cell.count(cell[last]) > 1 or _WHOLE_OR_FRACTION.fullmatch(cell):
        return None
    return cell[last]
