"""Where the records are in JSON of any layout, judging by its start."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.fields import CLASS_NAMES, SCORE_NAMES
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import unzipped
from prtkq_stream.sources.detections.readers.json_nested import ANY_KEY
from prtkq_stream.sources.detections.records.json_text import JsonText
from prtkq_stream.sources.detections.records.objects import Objects
from prtkq_stream.sources.detections.shapes import PLACE, POINT, shapes_among

Path = tuple[str, ...]

_MAX_DEPTH = 5
_MAX_PATHS = 50
_SAMPLE = 20
_LINES = 1000
_IMAGE_KEY = re.compile(r".+\.(jpe?g|png|tiff?|bmp|webp|jp2)", re.IGNORECASE)


def records_path(head: Head) -> Path | None:
    """The user's, or else the shortest at which objects have a shape."""
    given = head.options.fields or {}
    if "records" in given:
        return tuple(filter(None, given["records"].replace("[]", "").split(".")))
    found = (path for path, records in samples(head) if _are_detections(records, given))
    path = next(found, None)
    return path and tuple(ANY_KEY if _IMAGE_KEY.fullmatch(step) else step for step in path)


def _are_detections(records: Objects, given: Mapping[str, str]) -> bool:
    """Bare points are more likely the corners of something."""
    shapes = shapes_among(records.names, given)
    is_described = given or not records.names.keys().isdisjoint(CLASS_NAMES + SCORE_NAMES)
    return bool(shapes) and bool(is_described or tuple(shapes[0]) not in (POINT, PLACE))


def samples(head: Head) -> Iterator[tuple[Path, Objects]]:
    """The first objects of each list, the outermost first."""
    top = head.first_value
    level: dict[Path, list[Any]] = {
        (): top if isinstance(top, list) else [top, *_later_lines(head)]
    }
    listed: set[Path] = {()}
    for _ in range(_MAX_DEPTH):
        below: dict[Path, list[Any]] = {}
        for path, values in islice(level.items(), _MAX_PATHS):
            objects = [value for value in values if isinstance(value, dict)]
            if objects and path in listed:
                records = [record for value in objects[:_SAMPLE] for record in records_of(value)]
                yield path, Objects.of(records[:_SAMPLE], lambda row: str(head.name))
            for key, member in (pair for value in objects for pair in value.items()):
                if isinstance(member, list):
                    below.setdefault((*path, key), []).extend(member)
                    listed.add((*path, key))
                elif isinstance(member, dict):
                    below.setdefault((*path, key), []).append(member)
        level = below


def _later_lines(head: Head) -> list[Any]:
    values: list[Any] = []
    with suppress(DocumentError):  # the head ends anywhere
        values.extend(islice(JsonText([head.text], "").values(), 1, _LINES))
    return values


def records_of(value: Any) -> Iterator[Any]:
    """Itself, unless it has a list of boxes with lists of scores and classes beside it."""
    lists = [one for one in value.values() if type(one) is list] if type(value) is dict else []
    if len(lists) > 2:
        for boxes in lists:
            alike = [one for one in lists if len(one) == len(boxes) and one]
            is_boxes = alike and all(type(box) is list and len(box) >= 4 for box in boxes)
            if is_boxes and sum(not isinstance(one[0], list | dict) for one in alike) > 1:
                return unzipped(value, len(boxes))
    return iter([value])
