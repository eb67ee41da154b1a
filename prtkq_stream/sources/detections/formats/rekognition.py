"""Amazon Rekognition's DetectLabels. A label of the whole picture has no box, and is left out."""

from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import read_all
from prtkq_stream.sources.detections.readers.json_nested import nested_records
from prtkq_stream.sources.detections.reading import Reading

_LAYOUT = Layout({"class": "Name", "score": "Confidence"}, score_scale=100, is_complete=True)


def recognises(head: Head) -> bool:
    return {
        "labels",
        "instances",
        "parents",
        "confidence",
    } <= head.keys and "label" not in head.keys


def read(reading: Reading, head: Head) -> None:
    reading.in_fractions = True
    read_all(reading, nested_records(reading, ("Labels", "Instances"), _LAYOUT), _LAYOUT)


FORMAT = Format(read, recognises, per_image=True)
