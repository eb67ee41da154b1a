"""YOLO's text, as Ultralytics saves it: a class, a box or a polygon, then a score and a track.

The last two may be lacking, and nothing but the numbers tells which are there.
"""

from typing import Any

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.model import Floats, first_true
from prtkq_stream.sources.detections.naming import Numbering
from prtkq_stream.sources.detections.readers.positional import positional_tables, take_columns
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.table import Table
from prtkq_stream.sources.detections.unknown import COLUMNS_ADVICE

_BOX = "cx,cy,w,h"
_MARGIN = 0.02
_ORDERED_ROWS = 8


def fits(row: list[Any]) -> bool:
    if len(row) < 5 or len(row) == 8 or None in row or not row[0].is_integer():
        return False
    coordinates = row[1 : 5 if len(row) < 8 else max(9, len(row) - 2)]
    return all(-1 <= value <= 2 for value in coordinates)


def read(reading: Reading, head: Head) -> None:
    reading.in_fractions = True
    for table in positional_tables(reading, head):
        _check_for_poses(reading, table)
        tail = ",track" if _is_tracked(reading, table) else ""
        if not tail and (table.widths == 7).all():
            reading.doubt(
                "every row is taken as a triangle with no score; settle it with --columns "
                f"class,{_BOX},angle,score --angle-unit radians or --columns class,polygon"
            )
        values = table.widths - 1 - bool(tail)
        for kind, rows in table.grouped(2 * (values > 5) + values % 2):
            shape, score = "polygon" if kind > 1 else _BOX, ",score" * (kind % 2)
            if score and not tail:
                _check_for_tracks(reading, rows, shape)
            bounds = take_columns(reading, rows, f"class,{shape}{score}{tail}").bounds
            if (row := first_true(((bounds < -2) | (bounds > 3)).any(axis=1))) is not None:
                raise DocumentError(
                    f"{rows.place(row)}: the coordinates are not fractions of the image's size; "
                    f"{COLUMNS_ADVICE}"
                )
            if kind == 1 and not tail:
                _check_for_score_first(reading, rows)


def _is_tracked(reading: Reading, table: Table) -> bool:
    """With a score and a track a row has an odd length, as it does with neither."""
    if not ((table.widths % 2 == 1) & (table.widths > 5)).all() or not table.is_whole(-1).all():
        return False
    last = table.numbers_at(-1)
    if np.isin(table.widths, (7, 11)).all() or last.max() > 1:
        return True
    if last.min() < 1 or (table.widths == 9).all():
        return False
    # A last corner on the image's edge would have its neighbours close by.
    is_tracked = bool((np.maximum(table.numbers_at(2), table.numbers_at(-3)) < 0.9).all())
    reading.doubt(
        f"rows end in 1, which is taken as {'a track' if is_tracked else 'a coordinate'}; settle "
        "it with --columns class,polygon,score,track or --columns class,polygon"
    )
    return is_tracked


def _check_for_tracks(reading: Reading, rows: Table, shape: str) -> None:
    """No two objects of a frame have the same track, as they may have the same percentage."""
    last = rows.numbers_at(-1)
    if not last.max() > 1 or not rows.is_whole(-1).all() or len(np.unique(last)) < len(last):
        return
    doubt = (
        "the last column looks like a track number, not a score; give "
        f"--columns class,{shape},track to take all as certain, or else --columns "
        f"class,{shape},score"
    )
    if reading.options.score_scale is None:
        raise DocumentError(f"{rows.place(int(last.argmax()))}: {doubt}")
    reading.doubt(doubt)


def _check_for_score_first(reading: Reading, rows: Table) -> None:
    """Boxes lie within their image, and detectors list the likeliest first, or last."""
    numbers = np.column_stack([rows.numbers_at(column) for column in range(1, 6)])
    if not _are_inside(numbers[:, 1:]):
        return
    is_ordered = len(rows) >= _ORDERED_ROWS and (np.diff(numbers[:, 0]) < 0).all()
    if is_ordered or not _are_inside(numbers[:, :4]):
        reading.doubt(
            "the boxes make more sense if the score is the second column, but it is taken as the "
            f"last; settle it with --columns class,score,{_BOX} or --columns class,{_BOX},score"
        )


def _are_inside(boxes: Floats) -> bool:
    return bool((np.abs(boxes[:, :2] - 0.5) + boxes[:, 2:] / 2 <= 0.5 + _MARGIN).all())


def _check_for_poses(reading: Reading, table: Table) -> None:
    """A pose is a box and then points inside it, where a polygon's second corner would stray."""
    width = int(table.widths[0])
    if width < 13 or (table.widths != width).any():
        return
    numbers = np.column_stack([table.numbers_at(column) for column in range(1, width)])
    for step, tail in ((3, 0), (3, 1), (3, 2), (2, 0), (2, 1), (2, 2)):
        points = numbers[:, 4 : width - 1 - tail]
        if points.shape[1] % step == 0 and _are_poses(numbers[:, :4], points, step):
            raise DocumentError(
                f"{table.place(0)}: the rows look like poses; read their boxes with --columns "
                f"class,{_BOX},...{('', ',score', ',score,track')[tail]}, or if they are "
                f"polygons, give --columns class,polygon{',score' * (width % 2 == 0)}"
            )


def _are_poses(boxes: Floats, numbers: Floats, step: int) -> bool:
    points = numbers.reshape(len(boxes), -1, step)[..., :2]
    centres, sizes = boxes[:, None, :2], boxes[:, None, 2:]
    is_unseen = (points == 0).all(axis=2)
    is_inside = (np.abs(points - centres) <= 0.6 * sizes).all(axis=2) | is_unseen
    spread = np.ptp(np.where(is_unseen[..., None], centres, points), axis=1).max(axis=1)
    strays = np.abs(boxes[:, 2:] - boxes[:, :2]).max(axis=1) > spread
    return bool(is_inside.mean() > 0.9 and strays.mean() >= 0.5)


FORMAT = Format(
    read,
    lambda head: head.mostly(fits),
    by_position=True,
    per_image=True,
    numbering=Numbering("yolo", 0),
)
