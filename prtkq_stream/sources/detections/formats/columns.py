"""Rows with no header, as text or as JSON lists, whose roles `--columns` gives."""

from collections.abc import Iterator
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import read_all, top_values
from prtkq_stream.sources.detections.readers.positional import positional_tables, take_columns
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.numbers import shown
from prtkq_stream.sources.detections.unknown import COLUMNS_ADVICE
from prtkq_stream.sources.document import LONGITUDE_LATITUDE
from prtkq_stream.sources.roles import SKIP


def recognises(head: Head) -> bool:
    if head.options.columns is None:
        return False
    is_blank = not head.text.strip() and head.name.suffix.lower() in (".txt", "")
    return bool(head.rows) or is_blank or "".join(head.text[:200].split()).startswith("[[")


def read(reading: Reading, head: Head) -> None:
    columns = reading.options.columns
    if columns is None:
        raise DocumentError(f"{reading.origin}: {COLUMNS_ADVICE}")
    if head.is_json:
        fields = {role: role if role in columns else SKIP for role in ("image", "score")}
        fields |= {role: role for role in columns if role.isalnum()}
        read_all(reading, _records(reading), Layout(fields, is_complete=True, by_position=True))
    else:
        for table in positional_tables(reading, head):
            take_columns(reading, table, columns)
    if "lon" in columns or "geography" in columns:
        reading.crs = LONGITUDE_LATITUDE


def _records(reading: Reading) -> Iterator[dict[str, Any]]:
    columns = reading.options.columns or ()
    for row in top_values(reading):
        if not isinstance(row, list) or len(row) != len(columns):
            raise DocumentError(
                f"{reading.origin}: expected [{', '.join(columns)}], not {shown(row)}"
            )
        yield {role: value for role, value in zip(columns, row, strict=True) if role.isalnum()}


FORMAT = Format(read, recognises, per_image=True)
