"""xView3's vessels in radar scenes: points, by row and column, with what each is in two flags."""

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout, take
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head, Header
from prtkq_stream.sources.detections.readers.headed import headed_tables
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.nested_cells import opened
from prtkq_stream.sources.roles import SKIP

_SHAPES = [{"x": "detect_scene_column", "y": "detect_scene_row"}]
_RESULTS = Layout({"class": "kind"}, _SHAPES, is_complete=True)
_LABELS = Layout({"class": "kind", "score": SKIP}, _SHAPES, is_complete=True)
_GRADES = {"HIGH", "MEDIUM", "LOW"}
_ANSWERS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


def read(reading: Reading, head: Head) -> None:
    header = _header(head)
    if header is None:
        raise DocumentError(f"{reading.origin}: no header has detect_scene_row and _column")
    for table in headed_tables(reading, header):
        kinds = map(_kind, table.values("isvessel"), table.values("isfishing"))
        records = opened(table).with_column("kind", list(kinds))
        # In the labels, confidence grades the label itself.
        grades = table.values("confidence")
        if is_truth := not _GRADES.isdisjoint(grades):
            records = records.with_column("difficult", [grade == "LOW" for grade in grades])
        take(reading, records, _LABELS if is_truth else _RESULTS)


def _kind(is_vessel: str, is_fishing: str) -> str:
    """A search for `vessel` finds fishing ones too, so the rest cannot be called non-vessels."""
    match _ANSWERS.get(is_vessel.lower()):
        case True:
            return "fishing vessel" if _ANSWERS.get(is_fishing.lower()) else "vessel"
        case False:
            return "structure"
    return "object"


def _header(head: Head) -> Header | None:
    return head.header(lambda names: {"detectscenerow", "detectscenecolumn"} <= names.keys())


FORMAT = Format(read, lambda head: _header(head) is not None)
