"""The CSV file of `--meta-table`: a header of keys, and a row for each document."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.files import as_file, blamed
from prtkq_stream.sources.xml.decoding import read_text

_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[ \t]*(?=\n)', re.IGNORECASE)


class Row(NamedTuple):
    id: str
    cells: dict[str, str]
    """Those that are not empty."""
    place: str


def read_meta_table(path: str, encoding: str | None) -> tuple[list[str], list[Row]]:
    """The keys, and the rows."""
    with blamed(path), ExitStack() as cleanup:
        file = as_file(path, cleanup)
        lines = _lines(read_text(Document(path, path, file.open, encoding=encoding)), path)
        place, (_, *keys) = next(lines, (path, [""]))
        _check_header(keys, place)
        rows: dict[str, Row] = {}
        for place, cells in lines:
            row = _row(keys, cells, place)
            if (first := rows.setdefault(row.id, row)).cells != row.cells:
                raise DocumentError(f"{place}: the id {row.id!r} has another row, at {first.place}")
    return list(filter(None, keys)), list(rows.values())


def _lines(text: str, path: str) -> Iterator[tuple[str, list[str]]]:
    """Each row's place and cells, from the header on."""
    if stated := _STATED_DELIMITER.match(text):
        delimiter, text = stated[1], text[stated.end() :]
    else:
        header = re.search(r"^(?!#).*[\t;,].*", text, re.MULTILINE)
        delimiter = max("\t;,", key=header[0].count) if header else ","
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    has_begun = False
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            has_begun = has_begun or any(cells[1:])  # a title has one cell
            if has_begun and any(cells):
                yield f"{path}:{reader.line_num}", cells
    except csv.Error as error:
        raise DocumentError(f"{path}:{reader.line_num}: malformed CSV: {error}") from None


def _check_header(keys: list[str], place: str) -> None:
    named = list(filter(None, keys))
    if not named:
        raise DocumentError(f"{place}: the table needs a header of keys, such as id,time,sensor")
    if len(set(named)) < len(named):
        raise DocumentError(f"{place}: two columns are named {max(named, key=named.count)!r}")


def _row(keys: list[str], cells: list[str], place: str) -> Row:
    id, *values = cells
    if not id:
        raise DocumentError(f"{place}: the first cell, which is the document's id, is empty")
    named = {key: value for key, value in zip(keys, values, strict=False) if value}
    if "" in named or any(values[len(keys) :]):
        raise DocumentError(f"{place}: a cell has no key in the header; quote any that has a comma")
    return Row(id, named, place)
