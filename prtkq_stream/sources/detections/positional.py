"""The formats with no header, where a value's position says what it is."""

import logging
import re
from collections.abc import Callable, Sequence
from itertools import chain

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.model import (
    BadValueError,
    Detection,
    Reading,
    box_from_centre,
    box_from_corners,
    box_from_size,
    polygon,
)
from prtkq_stream.sources.detections.numbers import Numbers, looks_numeric
from prtkq_stream.sources.detections.table import (
    Row,
    count_numbers,
    delimiter_of_numbers,
    split_rows,
)
from prtkq_stream.sources.files import STDIN, InputFile
from prtkq_stream.sources.options import InputOptions

DOTA_CLASS_FILE = re.compile(r"task[12]_(.+)", re.IGNORECASE)
_ANY_DELIMITER = re.compile(r"[\s,;|]+")
_DOTA_HEADERS = ("imagesource:", "gsd:", "acquisition")

log = logging.getLogger(__name__)


def is_title(row: Row) -> bool:
    """Cut at every delimiter, so that a row with the wrong one is not taken for a title."""
    words = _ANY_DELIMITER.split(" ".join(row.cells))
    numbers = sum(map(looks_numeric, words))
    return 2 * numbers <= len(words) and numbers < 3


def is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not (len(row.cells[0]) > 1 and count_numbers(row) > 4)


class _Table:
    """A file's rows of data, and the reading that they fill."""

    def __init__(self, file: InputFile, text: str, options: InputOptions) -> None:
        rows = split_rows(text, delimiter_of_numbers(text), file.origin)
        self.reading = Reading(file)
        self.rows = self._after_titles([row for row in rows if not is_comment(row)])
        cells = chain.from_iterable(row.cells for row in self.rows) if "," in text else ()
        self.numbers = Numbers.among(cells, options.score_scale)
        self.stem = file.plain_name.stem if file.name not in (None, STDIN) else None

    def each_row(self, read: Callable[[list[str]], None]) -> Reading:
        for line, cells in self.rows:
            try:
                read(cells)
            except BadValueError as error:
                raise DocumentError(f"{self.reading.file.origin}:{line}: {error}") from None
        return self.reading

    def as_one_image(self, read: Callable[[list[str]], Detection | None]) -> Reading:
        """The file is named after its image, and may well be empty."""

        def add(cells: list[str]) -> None:
            if detection := read(cells):
                self.reading.add(self.stem, detection)

        self.reading.images[self.stem] = []
        return self.each_row(add)

    def _after_titles(self, rows: list[Row]) -> list[Row]:
        origin = self.reading.file.origin
        start = next((at for at, row in enumerate(rows) if not is_title(row)), len(rows))
        for line, cells in rows[:start]:
            if cells[0].lower().startswith(_DOTA_HEADERS):
                continue
            if start == len(rows):
                raise DocumentError(f"{origin}:{line}: no row holds the numbers of a detection")
            log.warning("%s:%d: passed over as a title", origin, line)
        return rows[start:]


def read_dota(file: InputFile, text: str, options: InputOptions) -> Reading:
    """Results, one file per class, or ground truth, one file per image."""
    table = _Table(file, text, options)
    numbers = table.numbers
    named = DOTA_CLASS_FILE.fullmatch(table.stem or "")
    label = named[1] if named else table.stem

    def result(cells: list[str]) -> None:
        _expect(cells, (6, 10), "image score x1 y1 x2 y2 x3 y3 x4 y4")
        if not cells[0]:
            raise BadValueError("the image's name is empty")
        corners = numbers.coordinates_in(cells[2:])
        outline = polygon(corners) if len(corners) == 8 else box_from_corners(*corners)
        table.reading.add(cells[0], Detection(label, numbers.probability(cells[1]), outline))

    def truth(cells: list[str]) -> Detection:
        _expect(cells, (9, 10), "x1 y1 x2 y2 x3 y3 x4 y4 class difficult")
        return Detection(cells[8], None, polygon(numbers.coordinates_in(cells[:8])))

    if table.rows and not named and is_dota_truth(table.rows[0].cells):
        return table.as_one_image(truth)
    if label is None and options.classes is None:
        raise DocumentError(
            f"{file.origin}: DOTA results take their class from the file's name; "
            "name the files, or give --classes a file with the one class"
        )
    return table.each_row(result)


def is_dota_truth(cells: Sequence[str]) -> bool:
    return len(cells) in (9, 10) and all(map(looks_numeric, cells[:8])) and cells[8][:1].isalpha()


def read_yolo(file: InputFile, text: str, options: InputOptions) -> Reading:
    """A class, a box or the corners of a polygon, then perhaps a score and a track number."""
    table = _Table(file, text, options)
    numbers = table.numbers
    tracked = all(len(cells) in (7, 11) and cells[-1].isdigit() for _, cells in table.rows)

    def detection(cells: list[str]) -> Detection:
        if len(cells) < 5:
            _expect(cells, (5, 6), "class x y width height score")
        values = cells[1:-1] if tracked else cells[1:]
        score = numbers.probability(values.pop()) if len(values) % 2 else None
        shape = numbers.coordinates_in(values)
        if not all(-1 <= value <= 2 for value in shape):
            raise BadValueError("the coordinates are not fractions of the image's size")
        outline = box_from_centre(*shape) if len(shape) == 4 else polygon(shape)
        return Detection(numbers.class_number(cells[0]), score, outline)

    return table.as_one_image(detection)


def read_visdrone(file: InputFile, text: str, options: InputOptions) -> Reading:
    table = _Table(file, text, options)
    numbers = table.numbers
    # In ground truth the score is a flag, 0 for a box to ignore, and truncation is never -1.
    is_truth = all(
        len(cells) == 8 and cells[4] in ("0", "1") and cells[6].isdigit() for _, cells in table.rows
    )

    def detection(cells: list[str]) -> Detection | None:
        _expect(cells, (6, 8), "left,top,width,height,score,class,truncation,occlusion")
        if is_truth and cells[4] == "0":
            return None
        return Detection(
            numbers.class_number(cells[5]),
            None if is_truth else numbers.probability(cells[4]),
            box_from_size(*numbers.coordinates_in(cells[:4])),
        )

    return table.as_one_image(detection)


def read_xview(file: InputFile, text: str, options: InputOptions) -> Reading:
    table = _Table(file, text, options)
    numbers = table.numbers

    def detection(cells: list[str]) -> Detection:
        _expect(cells, (6,), "xmin ymin xmax ymax class score")
        return Detection(
            numbers.class_number(cells[4]),
            numbers.probability(cells[5]),
            box_from_corners(*numbers.coordinates_in(cells[:4])),
        )

    return table.as_one_image(detection)


def _expect(cells: Sequence[str], counts: Sequence[int], layout: str) -> None:
    if len(cells) not in counts:
        raise BadValueError(f"expected `{layout}`, but the row has {len(cells)} values")
