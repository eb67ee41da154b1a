"""One image's detections as the documents topic takes them, saved to a file."""

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import Holder, members_under, read_all
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.metadata import checked_meta
from prtkq_stream.sources.roles import SKIP

LAYOUT = Layout({"image": SKIP}, [{"polygon": "polygon"}, {"xyxy": "bbox"}], is_complete=True)


def recognises(head: Head) -> bool:
    """Only with no other members, since other programs mean something else by `bbox`."""
    match head.first_value if "detections" in head.keys else None:
        case {"detections": [dict() as first, *_], **rest} if rest.keys() <= {"meta"}:
            return "class" in first and first.keys() <= {"class", "score", "bbox", "polygon"}
        case {"detections": [], **rest}:
            return rest.keys() <= {"meta"}
    return False


def read(reading: Reading, head: Head) -> None:
    def finish(message: Holder) -> None:
        if reading.meta is not None:
            raise DocumentError(f"{reading.origin}: it has several messages; give each a file")
        reading.meta = checked_meta(message.get("meta"), reading.origin)

    read_all(reading, members_under(reading, "detections", finish), LAYOUT)


FORMAT = Format(read, recognises, per_image=True)
