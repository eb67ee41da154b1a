"""CVAT's XML for images and for video. A score is an attribute of that name."""

import re
from collections.abc import Iterator

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.readers.xml_elements import (
    Element,
    Record,
    name_of,
    read_elements,
)
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.numbers import Spelling

_BOX = {"xmin": "xtl", "ymin": "ytl", "xmax": "xbr", "ymax": "ybr"}
_LAYOUT = Layout(
    {"image": "image", "class": "label"},
    [
        {"polygon": "polygon"},
        {"geometry": "geometry"},
        {"cx": "cx", "cy": "cy", "w": "w", "h": "h", "angle": "turn"},
        {"xmin": "left", "ymin": "top", "w": "width", "h": "height"},
        _BOX,
    ],
    angle_unit="degrees",
    is_complete=True,
)
_SHAPES = ("box", "polygon", "polyline", "points", "ellipse", "mask")
_GEOMETRY_ATTRIBUTES = ("points", "rotation", "rle", "cx", "cy", "rx", "ry", "z_order")


def marks(markup: bytes) -> bool:
    has_meta = re.search(rb"<meta>\s*<(task|job|project)>", markup)
    return bool(
        has_meta or re.search(rb"<(box|poly\w+|points|ellipse|mask|track)\s[^>]*label=", markup)
    )


def read(reading: Reading, head: Head) -> None:
    def shapes(holder: Element) -> Iterator[tuple[Element, Record]]:
        is_track = name_of(holder) == "track"
        if not is_track:
            reading.list_images(filter(None, [holder.get("name", "").strip()]))
        for element in holder:
            if name_of(element) not in _SHAPES:
                reading.doubt(f"<{name_of(element)}> is no outline, and is left out")
            elif element.get("outside") != "1":
                frame = f"frame_{element.get('frame', ''):0>6}"
                context = {"image": frame if is_track else holder.get("name")}
                try:
                    yield element, {"label": holder.get("label")} | _record(element) | context
                except BadValueError as error:
                    raise DocumentError(f"{reading.origin}:{element.sourceline}: {error}") from None

    read_elements(reading, ("image", "track"), shapes, _LAYOUT)


def _record(element: Element) -> Record:
    given = {str(key): str(value) for key, value in element.attrib.items()}
    record: Record = {key: value for key, value in given.items() if key not in _GEOMETRY_ATTRIBUTES}
    record["attributes"] = {
        str(child.get("name")): (child.text or "").strip() for child in element.findall("attribute")
    }
    return record | _shape(name_of(element), given)


def _shape(kind: str, given: dict[str, str]) -> Record:
    def number(name: str) -> float:
        return Spelling().number(given.get(name), name)

    turn = number("rotation") if "rotation" in given else 0
    if kind == "polygon":
        return {"polygon": given.get("points")}
    if kind in ("polyline", "points"):
        points = given.get("points", "").replace(",", " ").replace(";", ",")
        return {"geometry": f"{'LINESTRING' if kind == 'polyline' else 'MULTIPOINT'} ({points})"}
    if kind == "ellipse":
        x, y, width, height = number("cx"), number("cy"), 2 * number("rx"), 2 * number("ry")
    elif kind == "box" and turn:
        left, top, right, bottom = map(number, _BOX.values())
        x, y, width, height = (left + right) / 2, (top + bottom) / 2, right - left, bottom - top
    else:
        return {}
    if turn:
        return {"cx": x, "cy": y, "w": width, "h": height, "turn": turn}
    return {"left": x - width / 2, "top": y - height / 2, "width": width, "height": height}


FORMAT = Format(read, marks=marks)
