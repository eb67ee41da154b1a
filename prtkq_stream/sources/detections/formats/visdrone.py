"""VisDrone's results and labels, a file for each image."""

from typing import Any

import numpy as np

from prtkq_stream.sources.detections.class_list import ClassList
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.model import ANY_CLASS, Label
from prtkq_stream.sources.detections.naming import Numbering
from prtkq_stream.sources.detections.readers.positional import positional_tables, take_columns
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.table import Table

_NAMES = (
    *("pedestrian", "people", "bicycle", "car", "van", "truck", "tricycle", "awning-tricycle"),
    *("bus", "motor", "others"),
)
NUMBERING = Numbering(
    "VisDrone", 1, ClassList("VisDrone's list", dict(enumerate(_NAMES, 1)), numbered=True)
)
_BOX = "xmin,ymin,w,h"


def fits(row: list[Any]) -> bool:
    """The class, then truncation and occlusion, which results give as -1."""
    return (
        len(row) == 8 and None not in row and row[5].is_integer() and set(row[6:]) <= {-1, 0, 1, 2}
    )


def read(reading: Reading, head: Head) -> None:
    for table in positional_tables(reading, head):
        take_rows(reading, table)


def take_rows(reading: Reading, table: Table, before: str = "") -> None:
    """`before` has the roles of any columns before the box, each followed by a comma."""
    start = before.count(",")
    # In ground truth the score is a flag, 0 for an area to ignore, and truncation is never -1.
    flags = table.numbers_at(start + 4)
    is_truth = (table.widths == start + 8) & table.is_whole(start + 4) & (flags * flags == flags)
    if (is_truth & (table.numbers_at(start + 6) >= 0)).all():
        for is_kept, rows in table.grouped(flags.astype(np.int64)):
            label: Label = None if is_kept else ANY_CLASS
            take_columns(
                reading, rows, f"{before}{_BOX},-,{'class' if is_kept else '-'},-,-", label
            )
        return
    for width, rows in table.grouped(table.widths):
        take_columns(reading, rows, f"{before}{_BOX},score,class" + ",-,-" * (width != start + 6))


FORMAT = Format(
    read, lambda head: head.mostly(fits), by_position=True, per_image=True, numbering=NUMBERING
)
