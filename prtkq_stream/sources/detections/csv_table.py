"""Tables whose header names the columns."""

from collections.abc import Callable, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.fields import Fields, Record, plain
from prtkq_stream.sources.detections.model import (
    LONGITUDE_LATITUDE,
    BadValueError,
    Detection,
    Outline,
    Reading,
    box_from_centre,
    box_from_corners,
    box_from_size,
)
from prtkq_stream.sources.detections.numbers import Numbers
from prtkq_stream.sources.detections.shapes import outline_of_wkt
from prtkq_stream.sources.detections.table import (
    DELIMITERS,
    Row,
    count_numbers,
    sample_rows,
    split_rows,
)
from prtkq_stream.sources.files import InputFile
from prtkq_stream.sources.options import InputOptions


class _Layout(NamedTuple):
    columns: list[str]
    outline: Callable[..., Outline] | None
    """Makes it from the columns' numbers. None for a column of WKT."""


def _unsure_of_anchor(*_: float) -> Outline:
    raise BadValueError(
        "x and y may be a box's corner or its centre; rename them left and top, or cx and cy"
    )


def _layouts(outline: Callable[..., Outline] | None, *spellings: str) -> list[_Layout]:
    return [_Layout(spelling.split(), outline) for spelling in spellings]


def _with_size(*anchors: str) -> list[str]:
    return [f"{anchor} {size}" for anchor in anchors for size in ("width height", "w h")]


# The first that fits is used.
_LAYOUTS = (
    *_layouts(lambda *corners: corners, "x1 y1 x2 y2 x3 y3 x4 y4", "x0 y0 x1 y1 x2 y2 x3 y3"),
    *_layouts(None, "polygonwktpix", "polygonwktgeo", "wkt", "geometry"),
    *_layouts(box_from_corners, "xmin ymin xmax ymax", "minx miny maxx maxy"),
    *_layouts(box_from_corners, "x1 y1 x2 y2", "x0 y0 x1 y1", "left top right bottom"),
    *_layouts(box_from_size, *_with_size("left top", "xmin ymin", "x1 y1")),
    *_layouts(box_from_size, "bboxleft bboxtop bboxwidth bboxheight"),
    *_layouts(box_from_centre, *_with_size("cx cy", "xc yc", "xcenter ycenter", "centerx centery")),
    *_layouts(_unsure_of_anchor, *_with_size("x y")),
    *_layouts(lambda x, y: (x, y, x, y), "longitude latitude", "lon lat", "lng lat", "x y"),
)
_GEOGRAPHIC = {"polygonwktgeo", "latitude", "lat"}
_ANGLES = {"angle", "theta", "rotation"}


class Header(NamedTuple):
    delimiter: str
    line: int
    names: list[str]
    layout: _Layout


def find_header(text: str) -> Header | None:
    """The first row that names the columns of a shape. Titles may stand above it."""
    for delimiter in DELIMITERS:
        for row in sample_rows(text, delimiter) if delimiter in text else ():
            if count_numbers(row) >= 4:
                break
            names = [plain(cell) for cell in row.cells]
            for layout in _LAYOUTS:
                if len(names) > 1 and set(layout.columns).issubset(names):
                    return Header(delimiter, row.line, names, layout)
    return None


def read_csv(file: InputFile, text: str, options: InputOptions) -> Reading:
    header = find_header(text)
    if header is None:
        raise DocumentError(
            f"{file.origin}: no header row names the columns of a shape, "
            "such as xmin, ymin, xmax and ymax, or geometry"
        )
    rows = [row for row in split_rows(text, header.delimiter, file.origin) if _is_data(row, header)]
    numbers = Numbers.among(chain.from_iterable(row.cells for row in rows), options.score_scale)
    columns = header.layout.columns
    reading = Reading(file, crs=LONGITUDE_LATITUDE if _GEOGRAPHIC & set(columns) else None)
    line = header.line
    try:
        _check_header(header)
        others = [name for name in header.names if name not in columns]
        fields = Fields(others, options.prob_attribute, numbers)
        for row in rows:
            line = row.line
            record = _record(row.cells, header.names)
            image = fields.image(record)
            if outline := _outline(record, header.layout, numbers):
                reading.add(image, Detection(fields.label(record), fields.score(record), outline))
            else:
                reading.images.setdefault(image, [])
    except BadValueError as error:
        raise DocumentError(f"{file.origin}:{line}: {error}") from None
    fields.warn_of_gaps(file.origin)
    return reading


def _is_data(row: Row, header: Header) -> bool:
    """Tables joined end to end repeat their header."""
    if row.line <= header.line or (len(row.cells) == 1 and row.cells[0].startswith("#")):
        return False
    return not all(plain(cell) == name for cell, name in zip(row.cells, header.names, strict=False))


def _check_header(header: Header) -> None:
    for name in header.names:
        if name and header.names.count(name) > 1:
            raise BadValueError(f"two columns are named {name!r}")
    if header.layout.outline is box_from_centre and _ANGLES.intersection(header.names):
        raise BadValueError(
            "an angle's unit and direction vary by producer; "
            "give oriented boxes as x1, y1 ... x4, y4, or as WKT"
        )


def _record(cells: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    if len(cells) > len(names):
        raise BadValueError(
            f"the row has {len(cells)} values, but the header names {len(names)}; "
            "quote any value that holds the delimiter"
        )
    return dict(zip_longest(names, cells, fillvalue=""))


def _outline(record: Record, layout: _Layout, numbers: Numbers) -> Outline | None:
    values = [record[name] for name in layout.columns]
    if layout.outline is None:
        return outline_of_wkt(str(values[0]))
    return layout.outline(*numbers.coordinates(values))
