"""One image's detections as probabilistic XML."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from prtkq_stream.sources.detections.model import LONGITUDE_LATITUDE, Detection, Outline, bounds_of
from prtkq_stream.sources.detections.regions import Region, nest
from prtkq_stream.sources.detections.spots import Spot, find_spots
from prtkq_stream.sources.document import META_NAMESPACE

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


def image_xml(name: str, detections: Sequence[Detection], crs: str | None) -> bytes:
    """`detections` have names for labels."""
    start = f'<image xmlns:m="{META_NAMESPACE}" m:tag-words="no" m:name="{_escaped(name)}"'
    if not detections:
        return f"{start}/>\n".encode()
    writer = _Writer(find_spots(detections), crs)
    whole = nest(writer.boxes, _x_scale(writer.boxes, crs))
    writer.write_members(whole, " ")
    return "\n".join(
        [f"{start}{writer.place(whole.bounds)}>", *writer.lines, "</image>\n"]
    ).encode()


class _Writer:
    def __init__(self, spots: list[Spot], crs: str | None) -> None:
        self.lines: list[str] = []
        self.boxes = [bounds_of(sum((found.outline for found in spot), ())) for spot in spots]
        self._spots = spots
        # On every element, since an answer comes back with its own attributes only.
        self._crs = f' m:crs="{_escaped(crs)}"' if crs else ""

    def place(self, bounds: Outline) -> str:
        return f' m:bbox="{_spelled(bounds)}"{self._crs}'

    def write_members(self, region: Region, indent: str) -> None:
        for member in region.members:
            if isinstance(member, Region):
                self.lines.append(f"{indent}<region{self.place(member.bounds)}>")
                self.write_members(member, indent + " ")
                self.lines.append(f"{indent}</region>")
            elif len(self._spots[member]) == 1:
                self.lines.append(indent + self._object(self._spots[member][0], 1))
            else:
                self._write_rivals(self._spots[member], self.boxes[member], indent)

    def _write_rivals(self, spot: Spot, bounds: Outline, indent: str) -> None:
        total = max(1, math.fsum(detection.score or 0 for detection in spot))
        # A mux is never an answer, so the spot around it answers for `car|van`.
        self.lines.append(f"{indent}<spot{self.place(bounds)}><mux>")
        self.lines += [f"{indent} {self._object(detection, total)}" for detection in spot]
        self.lines.append(f"{indent}</mux></spot>")

    def _object(self, detection: Detection, divisor: float) -> str:
        label, score, outline = detection
        attributes = "" if score is None else f' prob="{score / divisor:.15g}"'
        if divisor > 1:
            attributes += f' m:score="{score:.15g}"'
        attributes += self.place(bounds_of(outline))
        if len(outline) > 4:
            attributes += f' m:polygon="{_spelled(outline)}"'
        return f"<object{attributes}>{_escaped(str(label))}</object>"


def _x_scale(boxes: Sequence[Outline], crs: str | None) -> float:
    """Away from the equator, a degree of longitude is shorter than one of latitude."""
    if crs != LONGITUDE_LATITUDE:
        return 1.0
    latitude = math.fsum(box[1] for box in boxes) / len(boxes)
    return max(0.01, math.cos(math.radians(latitude)))


def _spelled(coordinates: Outline) -> str:
    return ("%.12g " * len(coordinates) % coordinates)[:-1]


@lru_cache(maxsize=1024)
def _escaped(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text).translate(_ENTITIES)
