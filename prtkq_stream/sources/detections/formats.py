"""Which detection formats a file could be in, judging by its name and first rows."""

import re
from collections.abc import Callable
from itertools import dropwhile

from prtkq_stream.sources.detections.csv_table import find_header
from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.numbers import Numbers, looks_numeric
from prtkq_stream.sources.detections.positional import (
    DOTA_CLASS_FILE,
    is_comment,
    is_dota_truth,
    is_title,
)
from prtkq_stream.sources.detections.table import delimiter_of_numbers, sample_rows
from prtkq_stream.sources.files import InputFile

ONE_FILE_PER_IMAGE = ("yolo", "visdrone", "xview")
POSITIONAL = ("dota", *ONE_FILE_PER_IMAGE)

_JSON = re.compile(r'[\s\x1e]*(\[\s*[\[{\]]|\{\s*["}])')
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_COCO = re.compile(r'"(image_?id|annotations|file_?name|categories)"\s*:|^\s*\[\s*\]\s*$', re.I)
_JSON_BOXES = re.compile(r'"(b?box(es)?|score|confidence|xmin)"\s*:', re.IGNORECASE)


def possible_formats(file: InputFile, head: str) -> list[str] | None:
    """None if nothing suggests that the file holds detections; empty if no format fits them."""
    name = file.plain_name
    if DOTA_CLASS_FILE.fullmatch(name.stem) and name.suffix.lower() != ".json":
        return ["csv" if find_header(head) else "dota"]
    if _JSON.match(head) or name.suffix.lower().endswith(("json", "jsonl")):
        if _GEOJSON.search(head) or name.suffix.lower() == ".geojson":
            return ["geojson"]
        if _COCO.search(head):
            return ["coco"]
        return [] if _JSON_BOXES.search(head) else None
    if not head.strip():
        return list(POSITIONAL) if name.suffix.lower() in (".txt", "") else None
    if find_header(head):
        return ["csv"]
    sample = [row for row in sample_rows(head, delimiter_of_numbers(head)) if not is_comment(row)]
    rows = [row.cells for row in dropwhile(is_title, sample)]
    if 2 * sum(not is_title(row) for row in sample) < len(rows) or not rows:
        return None
    # Half the rows are enough, so that a bad one is reported by its line.
    return [format for format, fits in _FITS.items() if 2 * _count(fits, rows) >= len(rows)]


def _count(fits: Callable[[list[str]], bool], rows: list[list[str]]) -> int:
    count = 0
    for cells in rows:
        try:
            count += fits(cells)
        except BadValueError:
            continue
    return count


def _values(cells: list[str]) -> list[float]:
    numbers = Numbers.among(cells, None)
    return numbers.coordinates(cell.removesuffix("%") for cell in cells)


def _fits_dota(cells: list[str]) -> bool:
    if len(cells) == 10 and not looks_numeric(cells[0]):
        return all(map(looks_numeric, cells[1:]))
    return is_dota_truth(cells)


def _fits_yolo(cells: list[str]) -> bool:
    """Longer rows may be polygons or poses, which look alike."""
    if len(cells) not in (5, 6, 7, 9, 10, 11):
        return False
    label, *values = _values(cells)
    return label.is_integer() and all(-1 <= value <= 2 for value in values[: len(values) // 4 * 4])


def _fits_visdrone(cells: list[str]) -> bool:
    if len(cells) != 8:
        return False
    label, truncation, occlusion = _values(cells)[5:]
    return label.is_integer() and {truncation, occlusion} <= {-1, 0, 1, 2}


def _fits_xview(cells: list[str]) -> bool:
    if len(cells) != 6:
        return False
    xmin, ymin, xmax, ymax, label, _ = _values(cells)
    return xmin <= xmax and ymin <= ymax and xmax > 2 and label in range(11, 95)


_FITS = {"dota": _fits_dota, "yolo": _fits_yolo, "visdrone": _fits_visdrone, "xview": _fits_xview}
