"""Tables with no header, where a value's position says what it is."""

from collections.abc import Iterator, Sequence

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout, take
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.model import Detections, Label
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.rows import is_comment, is_title
from prtkq_stream.sources.detections.records.table import Table, tables
from prtkq_stream.sources.detections.records.text import text_chunks
from prtkq_stream.sources.roles import SKIP


def positional_tables(
    reading: Reading, head: Head, expected_titles: tuple[str, ...] = ()
) -> Iterator[Table]:
    """The rows of data. `expected_titles` start lines above them that need no remark."""
    titles: list[int] | None = []
    chunks = text_chunks(reading.file, reading.options.encoding)
    for table in tables(chunks, head.delimiter, reading.origin):
        marked = np.flatnonzero(table.cells.initials(table.firsts) == ord("#")).tolist()
        table = table.without([row for row in marked if is_comment(table.row(row))])
        if titles is not None:
            start = next(
                (at for at in range(len(table)) if not is_title(table.row(at))), len(table)
            )
            above = map(table.row, range(start))
            titles += (
                row.line for row in above if not row.cells[0].lower().startswith(expected_titles)
            )
            table = table.without(range(start))
        if len(table):
            reading.doubt(
                *(f"line {line} is passed over as a title" for line in (titles or ())[:9])
            )
            titles = None
            yield table
    if titles:
        raise DocumentError(
            f"{reading.origin}:{titles[0]}: no row holds the numbers of a detection"
        )


def take_columns(
    reading: Reading, table: Table, columns: str | Sequence[str], label: Label = None
) -> Detections:
    """`columns` are as `--columns` takes them. A polygon has the cells that the rest leave."""
    roles = columns.split(",") if isinstance(columns, str) else columns
    named = table.named(roles, "polygon" if "polygon" in roles else None)
    return take_named(reading, named, label)


def take_named(reading: Reading, table: Table, label: Label = None) -> Detections:
    fields = {"image": SKIP, "class": SKIP, "score": SKIP, **table.names}
    return take(reading, table, Layout(fields, label=label, is_complete=True, by_position=True))
