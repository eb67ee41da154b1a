"""The table of detection formats. Each is the FORMAT of the module of its name.

This module loads nothing heavy, since every command that reads inputs lists the formats.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prtkq_stream.sources.detections.format import Format

# With the root element of those that are XML. The first that recognises a file reads it, except
# that those which go by position must agree.
FORMATS: dict[str, str | None] = {
    "gis": None,
    "parquet": None,
    "fair1m": "annotation",
    "voc": "annotation",
    "cvat": "annotations",
    "kml": "kml",
    "geojson": None,
    "megadetector": None,
    "roboflow": None,
    "rekognition": None,
    "mmdetection": None,
    "batch": None,
    "ultralytics": None,
    "message": None,
    "coco": None,
    "json": None,
    "columns": None,
    "xview3": None,
    "csv": None,
    "dota": None,
    "yolo": None,
    "visdrone": None,
    "visdrone-video": None,
    "xview": None,
    "voc-text": None,
}


def format_named(name: str) -> "Format":
    format: Format = import_module(f"{__name__}.{name.replace('-', '_')}").FORMAT
    return format


def is_detection_xml(root: str, head: bytes) -> bool:
    """`root` and `head` are as `sources.head.Head` has them."""
    names = [name for name, its_root in FORMATS.items() if its_root == root]
    return any(format_named(name).marks(head) for name in names)
