"""JSON whose records are members of lists, at the top or nested."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout, take
from prtkq_stream.sources.detections.fields import IMAGE_NAMES
from prtkq_stream.sources.detections.model import BadValueError, Detections
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.json_text import JsonText, Members
from prtkq_stream.sources.detections.records.numbers import shown
from prtkq_stream.sources.detections.records.objects import Objects, counting, in_batches
from prtkq_stream.sources.detections.records.text import text_chunks
from prtkq_stream.sources.detections.values import image_name
from prtkq_stream.sources.files import InputFile

Holder = dict[str, Any]


def top_values(reading: Reading, streamed: str | None = None) -> Iterator[Any]:
    text = JsonText(text_chunks(reading.file, reading.options.encoding), reading.origin)
    yield from text.values(streamed)
    reading.has_several_lists = text.top_lists > 1


def members_under(reading: Reading, key: str, finish: Callable[[Holder], None]) -> Iterator[Any]:
    """The top-level values, each that has the list `key` replaced by its members.

    `finish` is given such a holder once all of it has been read.
    """
    for value in top_values(reading, key):
        if isinstance(value, Members):
            yield from value.values
            finish(value.holder)
        elif isinstance(value, dict) and key in value:
            if not isinstance(value[key], list):
                raise DocumentError(
                    f"{reading.origin}: {key!r} must be a list, not {shown(value[key])}"
                )
            yield from value[key]
            finish(value)
        else:
            yield value


def take_all(
    reading: Reading, records: Iterable[Any], layout: Layout, noun: str = "record"
) -> Iterator[Detections]:
    before = 0
    for batch in in_batches(records):
        yield take(reading, Objects.of(batch, counting(reading.origin, noun, before)), layout)
        before += len(batch)


def read_all(reading: Reading, records: Iterable[Any], layout: Layout) -> None:
    for _ in take_all(reading, records, layout):
        pass


def image_of(record: Mapping[str, Any]) -> str | None:
    values = {plain(key): value for key, value in record.items()}
    for name in filter(values.__contains__, IMAGE_NAMES):
        try:
            return image_name(values[name], name)
        except BadValueError:
            continue
    return None


def unzipped(columns: Mapping[str, Any], count: int) -> Iterator[Holder]:
    """Records from lists of equal length, which share the members that are no lists."""
    lists = {
        key: value
        for key, value in columns.items()
        if isinstance(value, list) and len(value) == count
    }
    shared = {key: value for key, value in columns.items() if not isinstance(value, list | dict)}
    for row in zip(*lists.values(), strict=True):
        yield shared | dict(zip(lists, row, strict=True))


def list_image_of(reading: Reading, record: Mapping[str, Any]) -> bool:
    """False if it names none."""
    if image := image_of(record):
        reading.list_images([image])
    return image is not None


def check_syntax(file: InputFile, encoding: str | None) -> None:
    """A fault in the JSON itself says more than that its layout is unknown."""
    next(JsonText(text_chunks(file, encoding), file.origin).values("*"), None)
