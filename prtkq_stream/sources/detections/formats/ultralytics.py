"""Ultralytics' `Results.to_json` and `to_csv`: boxes, oriented boxes, segments and tracks."""

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout, take
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head, Header, Names
from prtkq_stream.sources.detections.readers.headed import headed_tables
from prtkq_stream.sources.detections.readers.json_lists import read_all, top_values
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.nested_cells import opened
from prtkq_stream.sources.detections.shapes import BOUNDS
from prtkq_stream.sources.roles import CORNERS

_MARKS = {"name", "class", "confidence", "box", "x1"}
_UPRIGHT = {role: f"box.{corner}" for role, corner in zip(BOUNDS, CORNERS, strict=False)}
_TURNED = {corner: f"box.{corner}" for corner in CORNERS}
LAYOUT = Layout(shapes=[{"polygon": "segments"}, _TURNED, _UPRIGHT], is_one_image=True)


def recognises(head: Head) -> bool:
    first = head.first_value if head.keys >= _MARKS else None
    record = first[0] if isinstance(first, list) and first else first
    return (isinstance(record, dict) and "box" in record) or _header(head) is not None


def read(reading: Reading, head: Head) -> None:
    if head.is_json:
        read_all(reading, top_values(reading), LAYOUT)
    elif header := _header(head):
        for table in headed_tables(reading, header):
            take(reading, opened(table), LAYOUT)
    elif head.text.strip('"\n '):
        raise DocumentError(f"{reading.origin}: no header has name, class, confidence and box")


def _header(head: Head) -> Header | None:
    return head.header(_is_ours)


def _is_ours(names: Names) -> bool:
    return {"name", "class", "confidence"} <= names.keys() and ("box" in names or "boxx1" in names)


FORMAT = Format(read, recognises, per_image=True)
