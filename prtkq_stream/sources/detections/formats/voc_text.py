"""The text that mAP scripts take, a file for each image.

Results are `class score x0 y0 x1 y1`, and labels `class x0 y0 x1 y1`, perhaps then `difficult`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.formats import dota
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.positional import positional_tables, take_named
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.numbers import looks_numeric
from prtkq_stream.sources.detections.records.rows import SPACES
from prtkq_stream.sources.detections.records.table import Table

_DIFFICULT = "difficult"
_OVERHANG = 16


def fits(row: list[Any]) -> bool:
    words = next((at for at, value in enumerate(row) if value is not None), len(row))
    numbers = row[words or 1 : -1 if row[-1] is None else None]
    if len(numbers) not in (4, 5) or None in numbers:
        return False
    *score, xmin, ymin, xmax, ymax = numbers
    # With a number for its class, a row could be many things.
    is_plain = bool(score) and row[0] is not None and row[0].is_integer() and 0 < score[0] < 1
    return xmin <= xmax and ymin <= ymax and max(xmax, ymax) > 2 and (words > 0 or is_plain)


def recognises(head: Head) -> bool:
    ends = {cells[-1] for cells in head.rows if cells[-1][0].isalpha()}
    if not head.mostly(fits) or dota.is_class_file(head) or ends - {_DIFFICULT}:
        return False
    # Under a header, or after an image's name, the columns may mean anything.
    first = max(head.rows, key=len)
    width = len(head.rows[0])
    has_header = any(
        len(one.row.cells) == width and one.delimiter == head.delimiter for one in head.headers
    )
    has_words = not looks_numeric(first[1])
    return not has_header and not (
        has_words and (head.delimiter != SPACES or dota.names_pictures(head))
    )


def read(reading: Reading, head: Head) -> None:
    for table in positional_tables(reading, head):
        codes, ends = table.cells.distinct(table.at(-1))
        flagged = np.array([end == _DIFFICULT for end in ends])[codes]
        # A class may have several words, so a score is told by what stands before the box.
        before = table.cells.initials(np.where(flagged, table.at(-6), table.at(-5)))
        scored = (table.widths - flagged > 5) & (before <= ord("9"))
        for kind, rows in table.grouped(2 * scored + flagged):
            for box, part in _by_order_of_corners(reading, rows, last=-1 - kind % 2):
                roles = ("class", *("score",) * (kind // 2), *box, *("difficult",) * (kind % 2))
                take_named(reading, part.named(roles, run="class"))


def _by_order_of_corners(
    reading: Reading, rows: Table, last: int
) -> Iterator[tuple[tuple[str, ...], Table]]:
    """Clipping each corner on one side only turns a box beyond the image's edge inside out."""
    x0, y0, x1, y1 = (rows.numbers_at(last - back) for back in (3, 2, 1, 0))
    across, down = (x1 < x0) & (x1 >= x0 - _OVERHANG), (y1 < y0) & (y1 >= y0 - _OVERHANG)
    for order, part in rows.grouped(2 * down + across):
        if order:
            reading.doubt(
                "a few boxes end just before they start, so their corners are swapped; if the "
                "last two numbers are a size, give --columns class,score,xmin,ymin,w,h"
            )
        xs, ys = (
            ("xmin", "xmax")[:: -1 if order % 2 else 1],
            ("ymin", "ymax")[:: -1 if order > 1 else 1],
        )
        yield (xs[0], ys[0], xs[1], ys[1]), part


FORMAT = Format(read, recognises, by_position=True, per_image=True)
