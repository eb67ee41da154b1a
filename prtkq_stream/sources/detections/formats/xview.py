"""xView's results, a file for each image."""

from typing import Any

from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.positional import positional_tables, take_columns
from prtkq_stream.sources.detections.reading import Reading

_CLASSES = range(11, 95)


def fits(row: list[Any]) -> bool:
    if len(row) != 6 or None in row:
        return False
    xmin, ymin, xmax, ymax, label, score = row
    has_score_second = 0 < ymin < 1 < score
    return xmin <= xmax > 2 and ymin <= ymax and label in _CLASSES and not has_score_second


def read(reading: Reading, head: Head) -> None:
    for table in positional_tables(reading, head):
        take_columns(reading, table, "xmin,ymin,xmax,ymax,class,score")


FORMAT = Format(read, lambda head: head.mostly(fits), by_position=True, per_image=True)
