"""Tesseract's TSV, also as a spreadsheet or pandas saves it again."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Literal, NamedTuple

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.layout import (
    Box,
    Region,
    Word,
    confidence,
    enclosing,
    number,
    sized_box,
)
from prtkq_stream.sources.xml.decoding import read_text
from prtkq_stream.sources.xml.refusal import Refusal

_LEVELS = ("page_num", "block_num", "par_num", "line_num")
_BOX = ("left", "top", "width", "height")
_COLUMNS = ("level", *_LEVELS, "word_num", *_BOX, "conf", "text")
_HEADER = r"(?im)^(?=.*\bpage[_ ]num\b)(?=.*\bline[_ ]num\b).*"
# Its programming interface writes no header, and starts with the row of a page.
_PAGE_ROW = r"1\t\d+(?:\t0){4}(?:\t\d+){4}\t-1\s"
_HEADER_BYTES = 1024
_PAGE, _LINE, _WORD = 1, 4, 5


class _Row(NamedTuple):
    level: int
    place: tuple[int, ...]
    """The numbers of its page, block, paragraph and line."""
    word: Word


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    page: list[_Row] = []
    for line, cells in _records(read_text(document)):
        row = _row(cells, scale or 100, line)
        if page and (row.level == _PAGE or row.place[0] != page[0].place[0]):
            add_page(_page(page))
            page = []
        page.append(row)
    if page:
        add_page(_page(page))


def _records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    header = re.search(_HEADER, text[:_HEADER_BYTES])
    delimiter = max("\t;,", key=header[0].count) if header else "\t"
    # Tesseract quotes nothing, so a word may start with a quotation mark.
    is_quoted = delimiter != "\t" or bool(header and '"' in header[0])
    quoting: Literal[0, 3] = csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, quoting=quoting, strict=True)
    names = list(_COLUMNS) if re.match(rf"\s*{_PAGE_ROW}", text) else None
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            titles = [cell.lower().replace(" ", "_") for cell in cells]
            if "page_num" in titles and "line_num" in titles:
                names = _checked_header(titles, reader.line_num)
            elif names and any(cells):
                if any(cells[len(names) :]):
                    raise Refusal("the row has more cells than the header", reader.line_num)
                yield reader.line_num, dict(zip(names, cells, strict=False))
    except csv.Error as error:
        raise Refusal(f"malformed table: {error}", reader.line_num) from None


def _checked_header(names: list[str], line: int) -> list[str]:
    if missing := [name for name in ("level", *_LEVELS, "conf", "text") if name not in names]:
        raise Refusal(f"the header has no column named {missing[0]}", line)
    return names


def _row(cells: dict[str, str], scale: float, line: int) -> _Row:
    level, *place = (_count(name, cells.get(name, ""), line) for name in ("level", *_LEVELS))
    if not _PAGE <= level <= _WORD:
        raise Refusal(f"level is {level}, not one of {_PAGE} to {_WORD}", line)
    word = Word("", box=sized_box(*(number(cells.get(name, "")) for name in _BOX)))
    if level == _WORD and (text := cells.get("text")):
        stated = cells.get("conf", "")
        word.text = text
        word.probability = 1 if number(stated) == -1 else confidence("conf", stated, scale, line)
    elif "conf" not in cells:
        raise Refusal("the row is cut short", line)
    return _Row(level, tuple(place), word)


def _count(name: str, text: str, line: int) -> int:
    value = number(text)
    if value is None or not value.is_integer():
        raise Refusal(f"{name} is {text[:40]!r}, not a whole number", line)
    return int(value)


def _page(rows: list[_Row]) -> Region:
    """Rows other than words are often filtered out, so each word's own numbers place it."""
    boxes = {row.place[: row.level]: row.word.box for row in rows if row.level < _WORD}
    words = sorted((row for row in rows if row.level == _WORD), key=lambda row: row.place)
    place = rows[0].place[:_PAGE]
    contents = list(_contents(words, _PAGE + 1, boxes))
    return Region("page", contents, boxes.get(place), labels={"number": str(place[0])})


def _contents(
    words: Iterable[_Row], level: int, boxes: dict[tuple[int, ...], Box | None]
) -> Iterator[Region | Word]:
    if level == _WORD:
        yield from (row.word for row in words)
        return
    for place, inside in groupby(words, key=lambda row: row.place[:level]):
        kind = "line" if level == _LINE else "block"
        yield enclosing(kind, _contents(inside, level + 1, boxes), boxes.get(place))


def _recognises(head: Head) -> bool:
    if head.root is not None or head.text.startswith((b"{", b"[")):
        return False
    return bool(re.search(_HEADER.encode(), head.text[:_HEADER_BYTES])) or head.starts_with(
        _PAGE_ROW.encode()
    )


FORMAT = OcrFormat("tesseract", "Tesseract's TSV", _recognises, _read)
