"""COCO results, as Detectron2, MMDetection, MMRotate, PaddleDetection, SAHI and Ultralytics write
them, and data sets with their own images and categories."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.class_list import coco_categories
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.readers.json_lists import Holder, members_under, take_all
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.json_text import list_under
from prtkq_stream.sources.detections.records.numbers import shown
from prtkq_stream.sources.detections.values import image_name

# Ultralytics has an oriented box's corners in `poly`.
_LAYOUT = Layout(shapes=[{"polygon": "poly"}, {"xywh": "bbox"}, {"polygon": "segmentation"}])
_MARKS = {"imageid", "annotations", "filename", "categories", "categoryid"}
_OTHER_LISTS = {"detections", "objects", "predictions", "results"}
_DATA_SET = {"images", "categories"}
_LISTS = ("annotations", "instances")
# Detectron2's BoxMode, as a number or by name.
_CORNER_MODE = re.compile(r'"bbox_mode"\s*:\s*([02]\b|"[\w.]*XYXY)')
_TELLING_BOXES = 10


def recognises(head: Head) -> bool:
    keys = head.keys
    if (head.options.fields or {}).get("records", "annotations") not in _LISTS:
        return False
    if "annotations" in keys and keys & _DATA_SET:
        return True
    if not keys & _MARKS or keys & _OTHER_LISTS:
        return False
    has_box = re.search(r'(?i)"(bbox|poly|segmentation)"\s*:\s*\[', head.text)
    return bool(has_box) or not keys & {"xmin", "x1", "left", "x", "cx"}


def read(reading: Reading, head: Head) -> None:
    reading.unnamed = reading.stem  # SAHI's image_id is null
    count, may_be_corners = 0, not reading.options.fields
    for detections in take_all(reading, _records(reading, _list_name(head)), _LAYOUT):
        lows, highs = detections.bounds[:, :2], detections.bounds[:, 2:]
        may_be_corners &= not len(detections.corners) and bool((highs > 2 * lows).all())
        count += int((lows > 0).all(axis=1).sum())
    if may_be_corners and count >= _TELLING_BOXES:
        reading.doubt(
            "every box is wider than its left and taller than its top, as if bbox held two "
            "corners; give --field xyxy=bbox if it does, or else --field xywh=bbox"
        )
    elif _CORNER_MODE.search(head.text) and not reading.options.fields:
        reading.doubt(
            "its bbox_mode says that bbox holds two corners, but it is taken as corner and size; "
            "give --field xyxy=bbox, or else --field xywh=bbox"
        )
    for label in reading.labels if reading.class_names else ():
        if isinstance(label, int) and label not in reading.class_names:
            raise DocumentError(f"{reading.origin}: the file has no category {label}")


def _list_name(head: Head) -> str:
    """Detectron2's evaluator keeps a list of `instances` for each image."""
    first = head.first_value
    match first[0] if isinstance(first, list) and first else first:
        case {"instances": list(), **rest} if "bbox" not in rest:
            return "instances"
    return "annotations"


def _records(reading: Reading, list_name: str) -> Iterator[Any]:
    for record in members_under(reading, list_name, partial(_describe, reading)):
        if not isinstance(record, dict) or "bbox" in record or not record.keys() & _DATA_SET:
            yield record
        elif reading.file.in_folder and "detections" not in str(record.get("images"))[:4096]:
            return  # a list of classes or of images, beside the results
        else:
            raise DocumentError(
                f"{reading.origin}: it has no `annotations`, so as COCO it holds no detections; "
                "leave out --format, or if it only names classes, give it to --classes"
            )


def _describe(reading: Reading, data_set: Holder) -> None:
    origin = reading.origin
    reading.class_names = coco_categories(list_under(data_set, "categories", origin), origin)
    names = _image_names(list_under(data_set, "images", origin), origin)
    reading.image_names, reading.has_aliases = names, True


def _image_names(images: list[Any], origin: str) -> dict[str | None, str]:
    """File names by id, or the ids themselves unless the names tell all images apart."""
    names: dict[str | None, str] = {}
    for position, image in enumerate(images, 1):
        try:
            if not isinstance(image, dict):
                raise BadValueError(f"expected an object, not {shown(image)}")
            record = {plain(key): value for key, value in image.items()}
            id = image_name(record.get("id"), "id")
        except BadValueError as error:
            raise DocumentError(f"{origin}: image {position}: {error}") from None
        names[id] = str(record.get("filename") or id)
    return names if len(set(names.values())) == len(names) else {id: str(id) for id in names}


FORMAT = Format(read, recognises)
