"""COCO results lists, and data set files with their own images and categories."""

import math
from collections import Counter
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.class_list import coco_categories
from prtkq_stream.sources.detections.fields import Fields, Record, names_in, plain_keys
from prtkq_stream.sources.detections.json_values import list_under, read_json
from prtkq_stream.sources.detections.model import (
    BadValueError,
    Detection,
    Outline,
    Reading,
    bounds_of,
    box_from_size,
    polygon,
)
from prtkq_stream.sources.detections.numbers import Numbers, shown
from prtkq_stream.sources.files import InputFile
from prtkq_stream.sources.options import InputOptions

_DATA_SET_KEYS = {"annotations", "images", "categories"}


def read_coco(file: InputFile, text: str, options: InputOptions) -> Reading:
    records = read_json(text, file.origin)
    reading = Reading(file)
    image_names: dict[str | None, str] = {}
    class_names: dict[int, str] = {}
    if len(records) == 1 and isinstance(records[0], dict) and _DATA_SET_KEYS & records[0].keys():
        data_set = records[0]
        records = list_under(data_set, "annotations", file.origin)
        class_names = coco_categories(list_under(data_set, "categories", file.origin), file.origin)
        if "annotations" in data_set:
            image_names = _image_names(list_under(data_set, "images", file.origin), file.origin)
            reading.images = {name: [] for name in image_names.values()}
    if not records:
        return reading

    numbers = Numbers(None, options.score_scale)
    place = file.origin
    try:
        fields = Fields(names_in(records), options.prob_attribute, numbers)
        for position, raw in enumerate(records, 1):
            place = f"{file.origin}: record {position}"
            record = plain_keys(raw)
            image, label = fields.image(record), fields.label(record)
            if image is None or label is None:
                raise BadValueError("a COCO record needs an image_id and a category_id")
            if isinstance(label, int) and class_names:
                if label not in class_names:
                    raise BadValueError(f"the file has no category {label}")
                label = class_names[label]
            detection = Detection(label, fields.score(record), _outline(record, numbers))
            reading.add(image_names.get(image, image), detection)
    except BadValueError as error:
        raise DocumentError(f"{place}: {error}") from None
    return reading


def _image_names(images: list[Any], origin: str) -> dict[str | None, str]:
    """File names by id, or the ids themselves unless the names tell all images apart."""
    names: dict[str | None, str] = {}
    ids = Fields(["imageid"], None, Numbers())
    for position, image in enumerate(images, 1):
        try:
            record = plain_keys(image)
            id = ids.image({"imageid": record.get("id")})
        except BadValueError as error:
            raise DocumentError(f"{origin}: image {position}: {error}") from None
        names[id] = str(record.get("filename") or id)
    if any(count > 1 for count in Counter(names.values()).values()):
        return {id: str(id) for id in names}
    return names


def _outline(record: Record, numbers: Numbers) -> Outline:
    if corners := record.get("poly"):  # Ultralytics' oriented boxes
        return polygon(_numbers_in(corners, "poly", numbers))
    if box := record.get("bbox"):
        values = _numbers_in(box, "bbox", numbers)
        if len(values) not in (4, 5):
            raise BadValueError(f"bbox must be [left, top, width, height], not {shown(box)}")
        return box_from_size(*values) if len(values) == 4 else _rotated_box(*values)
    rings = record.get("segmentation")
    if not rings or not isinstance(rings, list):
        raise BadValueError("the record has neither a bbox nor a segmentation made of polygons")
    outlines = [polygon(_numbers_in(ring, "segmentation", numbers)) for ring in rings]
    return outlines[0] if len(outlines) == 1 else bounds_of(sum(outlines, ()))


def _numbers_in(values: object, key: str, numbers: Numbers) -> list[float]:
    if not isinstance(values, list):
        raise BadValueError(f"{key} must be a list of numbers, not {shown(values)}")
    return numbers.coordinates(values)


def _rotated_box(x: float, y: float, width: float, height: float, degrees: float) -> Outline:
    """Detectron2's: about the centre, anticlockwise as seen in the image."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    corners: list[float] = []
    for across, down in ((-1, -1), (1, -1), (1, 1), (-1, 1)):
        dx, dy = across * width / 2, down * height / 2
        corners += (x + dx * cos + dy * sin, y - dx * sin + dy * cos)
    return tuple(corners)
