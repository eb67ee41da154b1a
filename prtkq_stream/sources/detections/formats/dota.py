"""DOTA's results, a file for each class as MMRotate writes them too, and its labels, by image.

Pascal VOC's kit has the same rows as DOTA's second task, under another file name.
"""

import re
from functools import partial
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.positional import positional_tables, take_columns
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.numbers import looks_numeric
from prtkq_stream.sources.detections.records.table import Table

_CORNERS = "x1,y1,x2,y2,x3,y3,x4,y4"
_CLASS_FILE = re.compile(r"(?:task[12]|comp\d_(?:[^_]+_)?det_[^_]+)_(.+)", re.IGNORECASE)
_TITLES = ("imagesource:", "gsd:", "acquisition")
_PICTURE = re.compile(r".*(\d{3}|\.(jpe?g|png|tiff?|bmp)$)", re.IGNORECASE)


def is_class_file(head: Head) -> bool:
    return bool(_CLASS_FILE.fullmatch(head.name.stem)) and not head.is_json


def names_pictures(head: Head) -> bool:
    """Whether the rows start with what seems an image's name, rather than a class."""
    return any(_PICTURE.match(cells[0]) for cells in head.rows)


def recognises(head: Head) -> bool:
    if is_class_file(head) or head.mostly(partial(_is_result, 10)):
        return True
    if head.rows:
        is_upright = head.mostly(partial(_is_result, 6)) and names_pictures(head)
        return is_upright or 2 * sum(map(_is_label, head.rows)) >= len(head.rows)
    return _has_titles(head)


def read(reading: Reading, head: Head) -> None:
    named = _CLASS_FILE.fullmatch(reading.stem or "")
    is_truth = not named and (_is_label(head.rows[0]) if head.rows else _has_titles(head))
    if is_truth:
        reading.unnamed = reading.stem
        reading.list_images([None])
    elif reading.stem is None and reading.options.classes is None:
        raise DocumentError(
            f"{reading.origin}: DOTA results take their class from the file's name; "
            "name the files, or give --classes a file with the one class"
        )
    for table in positional_tables(reading, head, _TITLES):
        for width, rows in table.grouped(table.widths):
            if is_truth:
                take_columns(reading, rows, f"{_CORNERS},class" + ",difficult" * (width != 9))
            else:
                _take_results(reading, rows, named[1] if named else reading.stem)


def _take_results(reading: Reading, rows: Table, label: str | None) -> None:
    shape = "xmin,ymin,xmax,ymax" if rows.widths[0] == 6 else _CORNERS
    take_columns(reading, rows, f"image,score,{shape}", label)


def _has_titles(head: Head) -> bool:
    return head.text.lower().startswith(_TITLES)


def _is_result(width: int, row: list[Any]) -> bool:
    return len(row) == width and row[0] is None and None not in row[1:]


def _is_label(cells: list[str]) -> bool:
    return len(cells) in (9, 10) and all(map(looks_numeric, cells[:8])) and cells[8][:1].isalpha()


FORMAT = Format(read, recognises, by_position=True, per_class=True)
