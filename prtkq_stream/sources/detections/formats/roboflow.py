"""Roboflow's inference replies, whose x and y are a box's centre."""

from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.formats.json import read_nested
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.reading import Reading

_LAYOUT = Layout(
    shapes=[{"polygon": "points"}, {"cx": "x", "cy": "y", "w": "width", "h": "height"}],
    is_one_image=True,
)


def recognises(head: Head) -> bool:
    keys = head.keys
    is_blank = keys <= {"predictions", "image", "width", "height", "time", "inferenceid"}
    return {"predictions", "width", "height"} <= keys and (
        is_blank or {"x", "y", "confidence", "class"} <= keys
    )


def read(reading: Reading, head: Head) -> None:
    read_nested(reading, head, _LAYOUT, ("predictions",))


FORMAT = Format(read, recognises, per_image=True)
