"""Text as rows of cells, whatever separates them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.numbers import looks_numeric

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
SAMPLE_ROWS = 50

_LINE = re.compile(r"^.*$", re.MULTILINE)
# An outline in WKT easily passes the csv module's default limit of 128 KiB.
_MAX_CELL = 2**30


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""


def split_rows(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    """The rows that are not empty."""
    for line, cells in _split_words(text) if delimiter == SPACES else _split_csv(text, delimiter):
        if cells is None:
            raise DocumentError(f"{origin}:{line}: a quotation mark is misplaced or never closed")
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)


def sample_rows(text: str, delimiter: str) -> list[Row]:
    """The first rows, as far as they can be read with this delimiter."""
    rows: list[Row] = []
    try:
        for row in islice(split_rows(text[: 2**16], delimiter, ""), SAMPLE_ROWS):
            rows.append(row)
    except DocumentError:
        pass
    return rows


def delimiter_of_numbers(text: str) -> str:
    """For a table with no header: the delimiter that gives the most numbers."""
    head = text[:4096]
    present = [delimiter for delimiter in DELIMITERS if delimiter in head] or [SPACES]
    if len(present) == 1:
        return present[0]
    return max(present, key=lambda delimiter: sum(map(_purity, sample_rows(head, delimiter))))


def count_numbers(row: Row) -> int:
    return sum(map(looks_numeric, row.cells))


def _purity(row: Row) -> int:
    # Cut at its commas, `0,5;0,25` has numbers too, but rubbish between them.
    return max(0, 2 * count_numbers(row) - len(row.cells))


def _split_words(text: str) -> Iterator[tuple[int, list[str] | None]]:
    for line, match in enumerate(_LINE.finditer(text), 1):
        yield line, match[0].split()


def _split_csv(text: str, delimiter: str) -> Iterator[tuple[int, list[str] | None]]:
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))
    # Strict, so that a stray quote cannot swallow rows; but padding after a quote is harmless.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)', re.MULTILINE)
    lines = io.StringIO(padding.sub('"', text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        yield line, None
