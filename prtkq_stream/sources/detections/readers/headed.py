"""Tables whose header names the columns."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.head import Header
from prtkq_stream.sources.detections.model import first_true
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.table import Table, tables
from prtkq_stream.sources.detections.records.text import text_chunks


def headed_tables(reading: Reading, header: Header) -> Iterator[Table]:
    titles = [plain(cell) for cell in header.row.cells]
    for title, count in Counter(titles).items():
        if title and count > 1:
            place = f"{reading.origin}:{header.row.line}"
            raise DocumentError(f"{place}: two columns are named {title!r}")
    chunks = text_chunks(reading.file, reading.options.encoding)
    for table in tables(chunks, header.delimiter, reading.origin):
        is_comment = (table.widths == 1) & (table.cells.initials(table.firsts) == ord("#"))
        table = table.take((table.lines > header.row.line) & ~is_comment)
        table = table.without(_repeated_headers(table, titles))
        if (row := first_true(table.widths > len(titles))) is not None:
            raise DocumentError(
                f"{table.place(row)}: the row has {table.widths[row]} values, but the header "
                f"names {len(titles)}; quote any value that holds the delimiter"
            )
        if len(table):
            yield table.under(header.row)


def _repeated_headers(table: Table, titles: list[str]) -> list[int]:
    """Tables joined end to end repeat their header."""
    column = len(titles) - 1
    initials = table.cells.initials(table.at(column))
    wordy = np.flatnonzero((initials > ord("9")) | (initials == ord("#")))
    codes, texts = table.cells.distinct(table.at(column)[wordy])
    alike = [code for code, text in enumerate(texts) if plain(text) == titles[column]]
    rows = wordy[np.isin(codes, alike)].tolist() if alike else []
    return [row for row in rows if list(map(plain, table.row(row).cells)) == titles]
