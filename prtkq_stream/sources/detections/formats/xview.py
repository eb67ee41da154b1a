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
        first, x0, y0, x1, y1 = map(table.numbers_at, range(5))
        has_class_first = (first % 1 == 0) & (first < _CLASSES.stop) & (x0 < x1) & (y0 < y1)
        if has_class_first.all() and not reading.options.format:
            reading.doubt(
                "the class may be the first column, but is taken as the fifth, as in xView; settle "
                "it with --columns class,xmin,ymin,xmax,ymax,score or --format xview"
            )


FORMAT = Format(read, lambda head: head.mostly(fits), by_position=True, per_image=True)
