"""Text as rows of cells, whatever separates them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.records.cells import Cells
from prtkq_stream.sources.detections.records.numbers import looks_numeric

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
SAMPLE_ROWS = 50
_TELLING_ROWS = 20

_OTHER_BLANKS = re.compile(r"[^\S\n]")
_ANY_DELIMITER = re.compile(r"[\s,;|]+")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""


def cut(chunks: Iterable[str], delimiter: str, origin: str) -> Iterator[Cells]:
    """Whole rows, a piece at a time."""
    pending, line, wanted = bytearray(), 1, 0
    for chunk, following in pairwise(chain(chunks, [None])):
        is_last = following is None
        pending += _encoded(chunk or "", delimiter) + b"\n" * is_last
        # Waiting for twice as much keeps a very long row linear.
        if len(pending) >= wanted or is_last:
            cells = Cells(bytes(pending[: pending.rfind(b"\n") + 1]), delimiter, line)
            del pending[: cells.used]
            line, wanted = cells.next_line, 2 * len(pending)
            yield cells
            if cells.misquoted or (is_last and pending):
                raise DocumentError(
                    f"{origin}:{line}: a quotation mark is misplaced or never closed"
                )


def row_at(cells: Cells, first: int, width: int, line: int) -> Row:
    return Row(line, [cells.text(number) for number in range(first, first + width)])


def split_rows(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    """The rows of a small table that are not empty."""
    for cells in cut([text], delimiter, origin):
        for row in zip(
            *(part.tolist() for part in (cells.firsts, cells.widths, cells.lines)), strict=True
        ):
            yield row_at(cells, *row)


def sample_rows(text: str, delimiter: str, count: int = SAMPLE_ROWS) -> Iterator[Row]:
    """The first rows, as far as they can be read with this delimiter."""
    with suppress(DocumentError):
        yield from islice(split_rows(text[: 2**16], delimiter, ""), count)


def delimiter_of_numbers(text: str) -> str:
    """For a table with no header: the delimiter that gives the most numbers."""
    head = text[:4096]
    present = [delimiter for delimiter in DELIMITERS if delimiter in head] or [SPACES]
    if len(present) == 1:
        return present[0]
    return max(present, key=lambda one: sum(map(_purity, sample_rows(head, one, _TELLING_ROWS))))


def count_numbers(row: Row) -> int:
    return sum(map(looks_numeric, row.cells))


def is_title(row: Row) -> bool:
    """Cut at every delimiter, so that a row with the wrong one is not taken for a title."""
    if sum(map(looks_numeric, row.cells[-3:])) == 3:
        return False
    words = _ANY_DELIMITER.split(" ".join(row.cells))
    numbers = sum(map(looks_numeric, words))
    return 2 * numbers <= len(words) and numbers < 3


def is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not (len(row.cells[0]) > 1 and count_numbers(row) > 4)


def _purity(row: Row) -> int:
    # Cut at its commas, `0,5;0,25` has numbers too, but rubbish between them.
    return max(0, 2 * count_numbers(row) - len(row.cells))


def _encoded(text: str, delimiter: str) -> bytes:
    if delimiter == SPACES and not text.isascii():
        text = _OTHER_BLANKS.sub(" ", text)
    return text.encode(errors="replace")
