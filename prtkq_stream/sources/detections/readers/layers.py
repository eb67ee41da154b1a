"""Arrow's batches as records: what GIS formats share."""

import importlib
from collections.abc import Iterable
from decimal import Decimal
from types import ModuleType
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout, take
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.objects import Objects, counting


def extra(module: str, origin: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DocumentError(
            f"{origin}: reading it needs {module.partition('.')[0]}; "
            "install it with pip install 'prtkq-stream[gis]'"
        ) from None


def read_batches(
    reading: Reading, batches: Iterable[Any], geometry: str | None, origin: str, layout: Layout
) -> None:
    """`geometry` names the column of WKB."""
    before = 0
    for batch in batches:
        pairs = zip(batch.schema.names, batch.columns, strict=True)
        columns = (("geometry" if name == geometry else name, _values(one)) for name, one in pairs)
        if batch.num_rows:
            place = counting(origin, "feature" if geometry else "row", before)
            take(reading, Objects.of_columns(columns, batch.num_rows, place), layout)
        before += batch.num_rows


def _values(column: Any) -> list[Any]:
    kind = str(column.type)
    if kind.startswith(("time", "date", "duration")):
        return list(column.cast("string").to_pylist()) if kind[:2] != "du" else [None] * len(column)
    if kind == "float":  # so that 0.9 stays 0.9
        column = column.cast("string").cast("float64")
    values: list[Any] = column.to_pylist()
    if kind.startswith("decimal"):
        return [float(value) if isinstance(value, Decimal) else value for value in values]
    return values
