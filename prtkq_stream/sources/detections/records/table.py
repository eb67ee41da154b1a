"""A piece of a table as a batch of records."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.model import (
    Codes,
    Floats,
    Indexes,
    Mask,
    first_true,
    ranges,
    starts_of,
)
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.cells import Cells
from prtkq_stream.sources.detections.records.numbers import LARGEST, Marks, Spelling
from prtkq_stream.sources.detections.records.rows import Row, cut, row_at
from prtkq_stream.sources.roles import REST

_MARKED_CELLS = 2000


@dataclass(frozen=True, slots=True)
class Table:
    origin: str
    spelling: Spelling
    cells: Cells
    firsts: Indexes
    widths: Indexes
    lines: Indexes
    names: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, int] = field(default_factory=dict)
    """Negative ones count from a row's end."""
    run: tuple[str, int] | None = None
    """The field that takes all the cells that the others leave, and how many those have."""
    header_line: int | None = None

    def __len__(self) -> int:
        return len(self.firsts)

    def place(self, row: int | None) -> str:
        line = self.header_line if row is None else self.lines[row]
        return self.origin if line is None else f"{self.origin}:{line}"

    def row(self, row: int) -> Row:
        return row_at(self.cells, self.firsts[row], self.widths[row], int(self.lines[row]))

    def take(self, rows: Indexes | Mask) -> "Table":
        return replace(
            self, firsts=self.firsts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def without(self, rows: Sequence[int]) -> "Table":
        return self.take(np.delete(np.arange(len(self)), rows)) if len(rows) else self

    def grouped(self, keys: Indexes) -> Iterator[tuple[int, "Table"]]:
        """The rows of each key, in order of appearance."""
        distinct = dict.fromkeys(keys.tolist())
        for key in distinct:
            yield key, self if len(distinct) == 1 else self.take(keys == key)

    def under(self, header: Row) -> "Table":
        columns = {plain(cell): at for at, cell in enumerate(header.cells) if plain(cell)}
        names = {name: header.cells[at] for name, at in columns.items()}
        return replace(self, names=names, columns=columns, header_line=header.line)

    def named(self, roles: Sequence[str], run: str | None = None) -> "Table":
        """For rows with no header. REST, or the role `run`, may stand for any number of cells."""
        open_at = next((at for at, role in enumerate(roles) if role in (run, REST)), len(roles))
        least = len(roles) - (REST in roles)
        wrong = self.widths != least if open_at == len(roles) else self.widths < least
        if (row := first_true(wrong)) is not None:
            raise DocumentError(
                f"{self.place(row)}: expected `{' '.join(roles)}`, "
                f"but the row has {self.widths[row]} values"
            )
        columns = {
            role: at if at <= open_at else at - len(roles)
            for at, role in enumerate(roles)
            if role.isalnum()
        }
        names = {role: role for role in columns}
        return replace(self, names=names, columns=columns, run=(run, least - 1) if run else None)

    def at(self, column: int) -> Indexes:
        """The numbers of a column's cells."""
        position = self.widths + column if column < 0 else column
        return np.where((position >= 0) & (position < self.widths), self.firsts + position, -1)

    def numbers_at(self, column: int) -> Floats:
        return self.cells.numbers(self.at(column), self.spelling.decimal_mark)

    def is_whole(self, column: int) -> Mask:
        """Whether each cell is a whole number, written as one."""
        return np.asarray(self.cells.numbers(self.at(column), None) % 1 == 0)

    def values(self, name: str) -> list[Any]:
        if not self.run or name != self.run[0]:
            return self.cells.texts(self._cells_of(name))
        counts = self.widths - self.run[1]
        cells, starts = ranges(self._cells_of(name), counts), starts_of(counts)
        if name == "class":
            words = np.split(cells, starts[1:-1])
            return [" ".join(self.cells.texts(part)) for part in words]
        numbers = self.cells.numbers(cells, self.spelling.decimal_mark)
        for at in np.flatnonzero(~(np.abs(numbers) < LARGEST)).tolist():
            row = int(np.searchsorted(starts, at, "right")) - 1
            numbers[at] = self.spelling.number(self.cells.text(cells[at]), row=row)
        return list(np.split(numbers, starts[1:-1]))

    def filled(self, name: str) -> Mask:
        return self.cells.initials(self._cells_of(name)).astype(bool)

    def distinct(self, name: str) -> tuple[Codes, list[Any]]:
        if self.run and name == self.run[0] and self.widths.max() > self.run[1] + 1:
            codes: dict[str, int] = {}
            coded = [codes.setdefault(value, len(codes)) for value in self.values(name)]
            return np.array(coded, np.int32), list(codes)
        return self.cells.distinct(self._cells_of(name))

    def plain_numbers(self, name: str) -> Floats:
        return self.cells.numbers(self._cells_of(name), self.spelling.decimal_mark)

    def _cells_of(self, name: str) -> Indexes:
        return self.at(self.columns[name]) if name in self.columns else np.full(len(self), -1)


def tables(chunks: Iterable[str], delimiter: str, origin: str) -> Iterator[Table]:
    marks = Marks()
    for cells in cut(chunks, delimiter, origin):
        if len(cells.firsts):
            commas = cells.marked(",", _MARKED_CELLS)
            points = cells.marked(".", _MARKED_CELLS if commas else 8)
            spelling = marks.spelling_after(commas + points)
            yield Table(origin, spelling, cells, cells.firsts, cells.widths, cells.lines)
