"""The text that mAP scripts take, a file for each image.

Results are `class score x0 y0 x1 y1`, and labels `class x0 y0 x1 y1`, perhaps then `difficult`.
"""

from typing import Any

import numpy as np

from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.formats import dota
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.positional import positional_tables, take_named
from prtkq_stream.sources.detections.reading import Reading

_BOX = ("xmin", "ymin", "xmax", "ymax")


def fits(row: list[Any]) -> bool:
    words = next((at for at, value in enumerate(row) if value is not None), len(row))
    numbers = row[words or 1 : -1 if row[-1] is None else None]
    if len(numbers) not in (4, 5) or None in numbers:
        return False
    *score, xmin, ymin, xmax, ymax = numbers
    # With a number for its class, a row could be many things.
    is_plain = bool(score) and row[0] is not None and row[0].is_integer() and 0 < score[0] < 1
    return xmin <= xmax and ymin <= ymax and (words > 0 or (is_plain and min(xmax, ymax) > 2))


def recognises(head: Head) -> bool:
    return head.mostly(fits) and not dota.is_class_file(head)


def read(reading: Reading, head: Head) -> None:
    for table in positional_tables(reading, head):
        flagged = table.cells.initials(table.at(-1)) > ord("9")
        # A class may have several words, so a score is told by what stands before the box.
        before = table.cells.initials(np.where(flagged, table.at(-6), table.at(-5)))
        scored = (table.widths - flagged > 5) & (before <= ord("9"))
        for kind, rows in table.grouped(2 * scored + flagged):
            roles = ("class", *("score",) * (kind // 2), *_BOX, *("difficult",) * (kind % 2))
            take_named(reading, rows.named(roles, run="class"))


FORMAT = Format(read, recognises, by_position=True, per_image=True)
