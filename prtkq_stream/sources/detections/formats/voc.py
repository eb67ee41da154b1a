"""Pascal VOC's XML, with or without scores, and with roLabelImg's turned boxes."""

import re
from collections.abc import Iterator

from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.xml_elements import (
    Element,
    Record,
    listed,
    read_elements,
    record_of,
    text_at,
)
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.shapes import BOUNDS, CENTRED

_LAYOUT = Layout(
    {"image": "filename", "class": "name"},
    [
        {role: f"robndbox.{role}" for role in (*CENTRED, "angle")},
        {role: f"bndbox.{role}" for role in BOUNDS},
    ],
    angle_unit="radians",
    is_complete=True,
)


def marks(markup: bytes) -> bool:
    is_blank = b"<object" not in markup and re.search(rb"<size>\s*<(width|height|depth)>", markup)
    return bool(is_blank) or b"bndbox>" in markup


def read(reading: Reading, head: Head) -> None:
    def objects(root: Element) -> Iterator[tuple[Element, Record]]:
        image = image_named(reading, text_at(root, "filename"))
        for element in root.iter("{*}object"):
            record = record_of(element) | image
            record.pop("part", None)
            # CVAT exports its own attributes, a score among them, as names and values.
            if isinstance(attributes := record.get("attributes"), dict):
                pairs = (
                    one for one in listed(attributes.get("attribute")) if isinstance(one, dict)
                )
                record["attributes"] = {str(one.get("name")): one.get("value") for one in pairs}
            yield element, record

    read_elements(reading, ("annotation",), objects, _LAYOUT)


def image_named(reading: Reading, name: str) -> Record:
    """What its records need to name the image. Without that, the file names it."""
    if not name or "image" in (reading.options.fields or {}):
        return {}
    reading.list_images([name])
    return {"filename": name}


FORMAT = Format(read, marks=marks, per_image=True)
