"""MegaDetector's batch output, with boxes as fractions of the image."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.class_list import numbered_names
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import (
    Holder,
    list_image_of,
    members_under,
    read_all,
)
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.numbers import shown

_LAYOUT = Layout({"image": "file", "class": "category"}, [{"xywh": "bbox"}], is_complete=True)
# Microsoft's own command writes `confidence` for `conf`, and corners in pixels.
_IN_PIXELS = Layout(_LAYOUT.fields, [{"xyxy": "bbox"}], is_complete=True)


def recognises(head: Head) -> bool:
    keys = head.keys
    if "detectioncategories" in keys or {"images", "file", "detections", "conf"} <= keys:
        return True
    return keys == {"file", "detections", "category", "confidence", "bbox"}


def read(reading: Reading, head: Head) -> None:
    reading.in_fractions = "confidence" not in head.keys
    read_all(reading, _records(reading), _LAYOUT if reading.in_fractions else _IN_PIXELS)


def _records(reading: Reading) -> Iterator[Any]:
    for image in members_under(reading, "images", partial(_name_classes, reading)):
        match image:
            case {"file": name, "detections": list(detections)}:
                if not detections:
                    list_image_of(reading, {"file": name})
                yield from (_within(name, one) for one in detections)
            case {"failure": _}:
                reading.doubt("images on which the detector failed are left out")
            case _:
                raise DocumentError(f"{reading.origin}: {shown(image)} lacks a file or detections")


def _within(file: Any, detection: Any) -> Any:
    if not isinstance(detection, dict):
        return detection
    frame = detection.get("frame_number")
    return detection | {"file": file if frame is None else f"{file}/{frame}"}


def _name_classes(reading: Reading, holder: Holder) -> None:
    if isinstance(names := holder.get("detection_categories"), dict):
        reading.class_names = numbered_names(names, reading.origin)


FORMAT = Format(read, recognises)
