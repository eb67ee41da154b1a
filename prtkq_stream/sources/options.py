"""What a user may say about how inputs are to be read."""

import math
from dataclasses import dataclass
from pathlib import Path

from prtkq_stream.errors import DocumentError

XML_FORMATS = ("pxml", "xml", "alto", "hocr")
DETECTION_FORMATS = ("dota", "coco", "yolo", "visdrone", "xview", "geojson", "csv")
FORMATS = XML_FORMATS + DETECTION_FORMATS


@dataclass(frozen=True, slots=True, kw_only=True)
class InputOptions:
    format: str | None = None
    """One of FORMATS. Left out, it is detected file by file."""
    id: str | None = None
    """The id of the only document."""
    classes: Path | str | None = None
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

    def __post_init__(self) -> None:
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
