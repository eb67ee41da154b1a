"""The one model that every detection format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from prtkq_stream.sources.files import InputFile

LONGITUDE_LATITUDE = "OGC:CRS84"

Outline = tuple[float, ...]
"""xmin, ymin, xmax, ymax for an upright box; x, y of each corner for anything else."""


class BadValueError(Exception):
    """A fault in one record. Whoever knows the record's place turns it into a DocumentError."""


class Detection(NamedTuple):
    label: str | int | None
    """A class name, or a class number yet to be named."""
    score: float | None
    """A probability. Ground truth has none."""
    outline: Outline


@dataclass(slots=True)
class Reading:
    """What one file holds."""

    file: InputFile
    images: dict[str | None, list[Detection]] = field(default_factory=dict)
    """By name. None stands for the one image of a file that names none."""
    scored: bool | None = None
    """Whether its detections have scores; None while there are no detections."""
    crs: str | None = None
    """The coordinate reference system. Without one, y runs downward, as in an image."""

    def add(self, image: str | None, detection: Detection) -> None:
        scored = detection.score is not None
        if self.scored is not None and scored != self.scored:
            this, others = ("a", "none") if scored else ("no", "one")
            raise BadValueError(f"this detection has {this} score, but those before have {others}")
        self.scored = scored
        self.images.setdefault(image, []).append(detection)


def box_from_corners(xmin: float, ymin: float, xmax: float, ymax: float) -> Outline:
    if xmax < xmin or ymax < ymin:
        raise BadValueError(
            f"the box from ({xmin:g}, {ymin:g}) to ({xmax:g}, {ymax:g}) has a negative size"
        )
    return xmin, ymin, xmax, ymax


def box_from_size(left: float, top: float, width: float, height: float) -> Outline:
    return box_from_corners(left, top, left + width, top + height)


def box_from_centre(x: float, y: float, width: float, height: float) -> Outline:
    return box_from_corners(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


def polygon(coordinates: Sequence[float]) -> Outline:
    if len(coordinates) < 6 or len(coordinates) % 2:
        raise BadValueError(f"{len(coordinates)} coordinates make no polygon")
    return tuple(coordinates)


def bounds_of(outline: Outline) -> Outline:
    xs, ys = outline[0::2], outline[1::2]
    return min(xs), min(ys), max(xs), max(ys)
