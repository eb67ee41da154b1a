"""A file's name and first bytes, in the forms that formats are told by."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import chain, dropwhile, filterfalse, islice, pairwise
from typing import Any, NamedTuple

from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.json_text import first_value
from prtkq_stream.sources.detections.records.nested_cells import names_within
from prtkq_stream.sources.detections.records.numbers import Marks
from prtkq_stream.sources.detections.records.rows import (
    DELIMITERS,
    Row,
    count_numbers,
    delimiter_of_numbers,
    is_comment,
    is_title,
    sample_rows,
)
from prtkq_stream.sources.detections.records.text import preview
from prtkq_stream.sources.files import InputFile
from prtkq_stream.sources.head import Head as Markup
from prtkq_stream.sources.options import InputOptions

_JSON = re.compile(r'[\s\x1e]*(\[\s*[\[{\]]|\{\s*["}])')
_KEY = re.compile(r'"([^"\\\n]{1,80})"\s*:')
_TAG = re.compile(r"(?<=<)[\w-]{1,80}|(?<=\s)[\w-]{1,80}(?==)")
_EMPTY = re.compile(r"\s*(\[\s*\]\s*)?")
_SAMPLE_ROWS = 10

Names = Mapping[str, str]
"""As the file spells them, by their plain form."""


class Header(NamedTuple):
    delimiter: str
    row: Row
    names: Names


class Head:
    def __init__(self, file: InputFile, options: InputOptions) -> None:
        self.name, self.options = file.plain_name, options
        self.data = file.head()
        self.text = preview(self.data, options.encoding)

    @property
    def is_empty(self) -> bool:
        """Or an empty JSON list."""
        return _EMPTY.fullmatch(self.text) is not None

    @cached_property
    def markup(self) -> Markup:
        return Markup.of(self.data if "<" in self.text[:1024] else b"")

    @cached_property
    def is_json(self) -> bool:
        return bool(_JSON.match(self.text)) or self.name.suffix.lower().endswith(("json", "jsonl"))

    @property
    def is_table(self) -> bool:
        return not self.is_json and self.markup.root is None and "\0" not in self.text[:16]

    @cached_property
    def keys(self) -> frozenset[str]:
        """The plain names of JSON's members, at any depth."""
        return frozenset(map(plain, set(_KEY.findall(self.text))) if self.is_json else ())

    @property
    def tags(self) -> frozenset[str]:
        """The plain names of XML's elements and attributes."""
        names = _TAG.findall(self.text) if self.markup.root is not None else ()
        return frozenset(map(plain, set(names)))

    @cached_property
    def first_value(self) -> Any:
        return first_value(self.text) if self.is_json else None

    def header(self, is_wanted: Callable[[Names], bool]) -> Header | None:
        """The first row whose names are wanted. Titles may stand above it."""
        return next((header for header in self.headers if is_wanted(header.names)), None)

    @cached_property
    def headers(self) -> list[Header]:
        """Every row that could be one, for each delimiter."""
        if not self.is_table:
            return []
        found = []
        for delimiter in filter(self.text.__contains__, DELIMITERS):
            for row, below in pairwise(chain(sample_rows(self.text, delimiter), [None])):
                assert row is not None
                if count_numbers(row) >= 4:
                    break
                if len(row.cells) > 1:
                    names = {plain(cell): cell for cell in row.cells}
                    names |= {} if count_numbers(row) else names_within(row, below)
                    found.append(Header(delimiter, row, names))
        return found

    @cached_property
    def delimiter(self) -> str:
        """Of a table with no header."""
        return delimiter_of_numbers(self.text)

    @cached_property
    def rows(self) -> list[list[str]]:
        """The first rows of data, if it is a table of numbers."""
        sample = sample_rows(self.text, self.delimiter) if self.is_table else ()
        rows = list(islice(dropwhile(is_title, filterfalse(is_comment, sample)), _SAMPLE_ROWS))
        return [row.cells for row in rows] if 2 * sum(map(is_title, rows)) <= len(rows) else []

    @cached_property
    def _numbers(self) -> list[list[float | None]]:
        return list(map(_numbers_in, self.rows))

    def mostly(self, fits: Callable[[list[Any]], bool]) -> bool:
        """Whether rows' numbers fit, with None for a word.

        Half the rows are enough, so that a bad one is reported by its line.
        """
        return bool(self.rows) and 2 * sum(map(fits, self._numbers)) >= len(self.rows)


def _numbers_in(cells: list[str]) -> list[float | None]:
    with suppress(ValueError):
        return list(map(float, cells))
    spelling = Marks().spelling_after(cells if "," in "".join(cells) else ())
    numbers: list[float | None] = []
    for cell in cells:
        try:
            numbers.append(spelling.number(cell.removesuffix("%")) / (100 if "%" in cell else 1))
        except BadValueError:
            numbers.append(None)
    return numbers
