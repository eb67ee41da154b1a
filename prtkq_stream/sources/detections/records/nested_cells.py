"""Cells that hold an object, as pandas writes Ultralytics' boxes."""

import json
from typing import Any

from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.objects import Objects
from prtkq_stream.sources.detections.records.rows import Row
from prtkq_stream.sources.detections.records.table import Table


def names_within(header: Row, row: Row | None) -> dict[str, str]:
    """Such as `box.x1`, by their plain form."""
    cells = zip(header.cells, map(_parsed, row.cells if row else ()), strict=False)
    paths = [f"{name}.{key}" for name, cell in cells if isinstance(cell, dict) for key in cell]
    return {plain(path): path for path in paths}


def opened(table: Table) -> Objects:
    columns = ((path, list(map(_parsed, table.values(name)))) for name, path in table.names.items())
    return Objects.of_columns(columns, len(table), table.place, table.spelling)


def _parsed(cell: str) -> Any:
    try:
        return json.loads(cell.replace("'", '"')) if cell.startswith(("{", "[")) else cell
    except (ValueError, RecursionError):
        return cell
