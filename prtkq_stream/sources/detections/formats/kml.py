"""KML's placemarks, with the class and score in their extended data."""

import re
from collections.abc import Iterator
from typing import Any

from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.doubts import LIKE_A_SCORE
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.xml_elements import (
    Element,
    Record,
    name_of,
    read_elements,
    text_at,
)
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.document import LONGITUDE_LATITUDE

_LAYOUT = Layout(shapes=[{"geometry": "geometry"}], is_one_image=True)
_FIELD = re.compile(rb"""<(?:\w+:)?(?:data|simpledata|simplefield)\s+name=["']([^"']*)""")
_TELLING = ("classname", "classid", "categoryid")
_AFTER_COMMA = re.compile(r",\s+")


def marks(markup: bytes) -> bool:
    """Other KML is a document like any XML, whose descriptions are worth searching."""
    names = {plain(name.decode("latin-1")) for name in _FIELD.findall(markup)}
    return any(name in _TELLING or LIKE_A_SCORE.search(name) for name in names)


def read(reading: Reading, head: Head) -> None:
    reading.crs = LONGITUDE_LATITUDE
    read_elements(reading, ("Placemark",), _placemark, _LAYOUT)


def _placemark(element: Element) -> Iterator[tuple[Element, Record]]:
    record: Record = {"name": name} if (name := text_at(element, "name")) else {}
    for data in element.iter("{*}Data", "{*}SimpleData"):
        record[data.get("name", "")] = text_at(data, "value") or (data.text or "").strip()
    parts = [_geometry(one) for one in element.iter("{*}Polygon", "{*}LineString", "{*}Point")]
    several = {"type": "GeometryCollection", "geometries": parts} if parts else None
    yield element, record | {"geometry": parts[0] if len(parts) == 1 else several}


def _geometry(element: Element) -> dict[str, Any]:
    kind = name_of(element)
    path = "outerBoundaryIs/LinearRing/coordinates" if kind == "Polygon" else "coordinates"
    tuples = _AFTER_COMMA.sub(",", text_at(element, path)).split()
    positions = [list(map(_number, one.split(",")[:2])) for one in tuples]
    nested = {"Polygon": [positions], "Point": positions[0] if positions else []}
    return {"type": kind, "coordinates": nested.get(kind, positions)}


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # refused with the geometry


FORMAT = Format(read, marks=marks)
