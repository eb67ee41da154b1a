"""JSON objects in lists at any depth: supervision's, or any by `--field`."""

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import read_all
from prtkq_stream.sources.detections.readers.json_nested import nested_records
from prtkq_stream.sources.detections.readers.json_paths import records_of, records_path
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.unknown_files import unknown_layout


def recognises(head: Head) -> bool:
    return head.is_json and records_path(head) is not None


def read(reading: Reading, head: Head) -> None:
    read_nested(reading, head, Layout())


def read_nested(
    reading: Reading, head: Head, layout: Layout, usual: tuple[str, ...] | None = None
) -> None:
    """`usual` is the path to the records, should the start of the file have none."""
    path = records_path(head)
    if path is None and (path := () if head.is_empty else usual) is None:
        raise DocumentError(f"{reading.origin}: {unknown_layout(head)}")
    holders = nested_records(reading, path, layout)
    read_all(reading, (record for holder in holders for record in records_of(holder)), layout)
    if reading.doubts and reading.scored is None and not reading.images:
        raise DocumentError(
            f"{reading.origin}: it has no records at {'.'.join(path)!r}; {unknown_layout(head)}"
        )


FORMAT = Format(read, recognises)
