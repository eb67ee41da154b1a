"""What a user may say about how inputs are to be read."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections import formats
from prtkq_stream.sources.metadata import checked_meta
from prtkq_stream.sources.ocr.formats import OCR_FORMATS
from prtkq_stream.sources.roles import checked_columns, checked_fields

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

ANGLE_UNITS = ("degrees", "radians")
DOCUMENT_FORMATS = ("pxml", "xml", *OCR_FORMATS)
DETECTION_FORMATS = tuple(formats.FORMATS)
FORMATS = DOCUMENT_FORMATS + DETECTION_FORMATS


@dataclass(frozen=True, slots=True, kw_only=True)
class InputOptions:
    format: str | None = None
    """One of FORMATS. Left out, it is detected file by file."""
    id: str | None = None
    """The id of the only document. Detections of several files or images become one map."""
    classes: os.PathLike[str] | str | None = None
    """A file that names class numbers: text, CSV, COCO categories or YOLO YAML."""
    first_class: int | None = None
    """The number by which the detections refer to the first class of that file."""
    min_score: float | None = None
    """Detections less probable than this are dropped."""
    score_scale: float | None = None
    """The score that means certainty: 100 for percentages."""
    prob_attribute: str | None = None
    """The XML attribute, column or property that holds the probability."""
    encoding: str | None = None
    fields: Mapping[str, str] | None = None
    """Where each role is in a record: {"score": "attributes.score"}. `ROLE=PATH` strings do too."""
    columns: Sequence[str] | None = None
    """The roles of a table with no header, as a list or joined by commas."""
    angle_unit: str | None = None
    """Of rotated boxes: one of ANGLE_UNITS."""
    image_size: str | Sequence[int] | None = None
    """Turns coordinates that are fractions into pixels: (640, 480) or "640x480"."""
    merge_tiles: bool = False
    """Put tiles named like `P1__1.0__500___0` back into their image."""
    calibration: "os.PathLike[str] | str | Calibration | None" = None
    """What `prtkq calibrate` wrote, or that file once loaded."""
    meta: Mapping[str, object] | None = None
    """Attributes for the root of every document. `KEY=VALUE` strings do too."""
    meta_table: os.PathLike[str] | str | None = None
    """A table of such attributes, whose first column is the document's id."""

    def __post_init__(self) -> None:
        self._settle("fields", checked_fields(_pairs(self.fields, "--field", "ROLE=PATH")))
        self._settle("columns", checked_columns(self.columns))
        self._settle("image_size", _size(self.image_size))
        self._settle("meta", checked_meta(_pairs(self.meta, "--meta", "KEY=VALUE"), "--meta"))
        self._check()

    def _settle(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value or None)

    def _check(self) -> None:
        if self.angle_unit not in (None, *ANGLE_UNITS):
            raise DocumentError(f"the angle unit is degrees or radians, not {self.angle_unit!r}")
        if self.format not in (None, *FORMATS):
            raise DocumentError(f"unknown format {self.format!r}; choose from {', '.join(FORMATS)}")
        if not isinstance(self.id, str | None):
            raise DocumentError(f"a document id is a string, not {self.id!r}")
        if self.id == "":
            raise DocumentError("a document id cannot be empty")
        if self.prob_attribute == "":
            raise DocumentError("the name of the probability attribute cannot be empty")
        if self.min_score is not None and not 0 <= self.min_score <= 1:
            raise DocumentError(f"the minimum score is {self.min_score}; it must be from 0 to 1")
        if self.score_scale is not None and not 0 < self.score_scale < math.inf:
            raise DocumentError(f"the score scale is {self.score_scale}; it must be above 0")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise DocumentError(f"unknown encoding {self.encoding!r}") from None


def _size(given: object) -> tuple[int, ...] | None:
    if given is None:
        return None
    text = "x".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    if not (match := re.fullmatch(r"([1-9][0-9]{0,8}) ?[xX×,] ?([1-9][0-9]{0,8})", text)):
        raise DocumentError(f"the image size is width and height, as in 640x480, not {given!r}")
    return tuple(map(int, match.groups()))


def _pairs(given: object, flag: str, form: str) -> dict[str, object]:
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    pairs: dict[str, object] = {}
    for pair in given if isinstance(given, list | tuple) else [given]:
        key, equals, value = str(pair).partition("=")
        if not isinstance(pair, str) or not equals or not key.strip():
            raise DocumentError(f"{flag} takes {form}, not {pair!r}")
        if pairs.setdefault(key.strip(), value) != value:
            raise DocumentError(f"{flag} gives {key.strip()!r} two different values")
    return pairs
