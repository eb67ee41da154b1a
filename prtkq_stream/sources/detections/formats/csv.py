"""Tables with a header: supervision, DeepForest, SpaceNet, Open Buildings, or any by `--field`."""

from functools import partial

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout, take
from prtkq_stream.sources.detections.fields import parts_of
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head, Header, Names
from prtkq_stream.sources.detections.readers.headed import headed_tables
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.nested_cells import opened
from prtkq_stream.sources.detections.shapes import shapes_among
from prtkq_stream.sources.detections.unknown_files import likely_header, unknown_layout


def read(reading: Reading, head: Head) -> None:
    header = _header(head) or likely_header(head)
    if header is None:
        raise DocumentError(f"{reading.origin}: no row is a header; {unknown_layout(head)}")
    # SpaceNet's tables have one class, which only the name of their counter gives away.
    layout = Layout(label="building" if "buildingid" in header.names else None)
    given = head.options.fields or {}
    paths = [*given.values(), *(p for s in shapes_among(header.names, given) for p in s.values())]
    for table in headed_tables(reading, header):
        is_flat = all(name in table.names for path in paths for name in parts_of(path))
        take(reading, table if is_flat else opened(table), layout)


def _header(head: Head) -> Header | None:
    return head.header(partial(_names_a_shape, head))


def _names_a_shape(head: Head, names: Names) -> bool:
    return bool(shapes_among(names, head.options.fields or {}))


FORMAT = Format(read, lambda head: _header(head) is not None)
