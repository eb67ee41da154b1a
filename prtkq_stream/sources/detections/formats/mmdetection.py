"""Labels, scores and boxes in lists: MMDetection's and MMRotate's inferencers or torchvision."""

from collections.abc import Iterator
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import (
    list_image_of,
    read_all,
    top_values,
    unzipped,
)
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.numbers import shown

_LAYOUT = Layout(
    shapes=[{"xyxy": "bboxes"}, {"cxcywh": "turned"}], angle_unit="radians", is_one_image=True
)


def recognises(head: Head) -> bool:
    first = head.first_value if {"labels", "scores"} <= head.keys else None
    first = first[0] if isinstance(first, list) and first else first
    if not isinstance(first, dict) or not isinstance(first.get("labels"), list):
        return False
    return bool(first.keys() & {"bboxes", "boxes"}) or first.keys() == {"labels", "scores"}


def read(reading: Reading, head: Head) -> None:
    read_all(reading, _records(reading), _LAYOUT)


def _records(reading: Reading) -> Iterator[Any]:
    for position, image in enumerate(top_values(reading)):
        lists = dict(image) if isinstance(image, dict) else {}
        boxes = lists.pop("bboxes", None) or lists.pop("boxes", [])
        described = (boxes, lists.get("labels"), lists.get("scores"))
        if not all(isinstance(one, list) and len(one) == len(boxes) for one in described):
            raise DocumentError(
                f"{reading.origin}: {shown(image)} needs labels, scores and bboxes of one length"
            )
        if not list_image_of(reading, lists) and position:
            raise DocumentError(
                f"{reading.origin}: it has several images, but no names for them; "
                "give each an `image`, or a file of its own"
            )
        is_turned = boxes and isinstance(boxes[0], list) and len(boxes[0]) == 5
        yield from unzipped(lists | {"turned" if is_turned else "bboxes": boxes}, len(boxes))


FORMAT = Format(read, recognises, per_image=True)
