"""FAIR1M's XML: oriented boxes, each with one or more possible classes."""

from collections.abc import Iterator

from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.formats.voc import image_named
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.xml_elements import (
    Element,
    Record,
    read_elements,
    record_of,
    text_at,
)
from prtkq_stream.sources.detections.reading import Reading

_LAYOUT = Layout({"image": "filename", "class": "name"}, [{"polygon": "points"}], is_complete=True)


def marks(markup: bytes) -> bool:
    return b"<possibleresult" in markup or (b"<research" in markup and b"<objects" in markup)


def read(reading: Reading, head: Head) -> None:
    def objects(root: Element) -> Iterator[tuple[Element, Record]]:
        image = image_named(reading, text_at(root, "source/filename"))
        for element in root.iter("{*}object"):
            points = [(point.text or "").strip() for point in element.iter("{*}point")]
            if len(points) > 3 and points[0] == points[-1]:
                points.pop()
            # Possible classes of one outline become rivals, as any on one spot do.
            for result in element.findall("{*}possibleresult") or [element]:
                yield (
                    result,
                    {"name": None} | record_of(result) | image | {"points": " ".join(points)},
                )

    read_elements(reading, ("annotation",), objects, _LAYOUT)


FORMAT = Format(read, marks=marks, per_image=True)
