"""JSON with a list of detections for each image, as Transformers' pipelines return for a batch.

The lists stand in an outer list or one after another, and only their place tells the image.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.formats.ultralytics import LAYOUT
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import image_of, read_all
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.json_text import JsonText
from prtkq_stream.sources.detections.records.text import text_chunks

_SAMPLE = 1000


def recognises(head: Head) -> bool:
    if not isinstance(head.first_value, list):
        return False
    if head.first_value and all(isinstance(member, list) for member in head.first_value):
        return isinstance(next((one for inner in head.first_value for one in inner), None), dict)
    if (head.options.fields or {}).keys() & {"image", "records"}:
        return False
    text, has_records = JsonText([head.text], ""), False
    with suppress(DocumentError):  # the head ends anywhere
        for member in islice(text.values(), _SAMPLE):
            if not isinstance(member, dict) or image_of(member):
                return False
            has_records = True
    return has_records and text.top_lists > 1


def read(reading: Reading, head: Head) -> None:
    read_all(reading, _records(reading), LAYOUT)


def _records(reading: Reading) -> Iterator[Any]:
    text = JsonText(text_chunks(reading.file, reading.options.encoding), reading.origin)
    prefix = f"{reading.stem}/" if reading.stem else ""
    inner_lists, is_named = 0, "image" in (reading.options.fields or {})
    for member in text.values():
        inner_lists += isinstance(member, list)
        image = f"{prefix}{inner_lists or text.top_lists}"
        for record in member if isinstance(member, list) else [member]:
            if not isinstance(record, dict) or (is_named := is_named or bool(image_of(record))):
                yield record
            else:
                yield record | {"image_id": image}
    if not is_named:  # an empty list is an image too
        places = range(1, 1 + (inner_lists or text.top_lists))
        reading.image_names = {f"{prefix}{place}": f"{prefix}{place}" for place in places}


FORMAT = Format(read, recognises)
