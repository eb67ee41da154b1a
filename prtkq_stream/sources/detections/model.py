"""The columns that every detection format is read into."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indexes = NDArray[np.int64]
Codes = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]

Label = str | int | None
"""A class's name, or its number yet to be named, or None where the input has no classes."""

ANY_CLASS = ""
"""The name of an area that ground truth leaves out. No document holds one."""

DIFFICULT = 1
"""Ground truth that a detector may miss."""
AREA = 2
"""A crowd or an ignored region, which stands for whatever lies in it."""


class BadValueError(Exception):
    """A fault in the records. Whoever knows their place turns it into a DocumentError."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


@contextmanager
def among(rows: Indexes) -> Iterator[None]:
    """While only these rows are read, keep a fault's row true of the whole batch."""
    try:
        yield
    except BadValueError as error:
        error.row = None if error.row is None else int(rows[error.row])
        raise


@dataclass(frozen=True, slots=True)
class Outlines:
    bounds: Floats
    """xmin, ymin, xmax and ymax, a row each."""
    corners: Floats
    """x and y. Row i's polygon is `corners[starts[i]:starts[i + 1]]`; an upright box has none."""
    starts: Indexes

    def __len__(self) -> int:
        return len(self.bounds)

    def outlines_of(self, rows: Indexes) -> "Outlines":
        if not len(self.corners):
            return upright(self.bounds[rows])
        counts = self.starts[rows + 1] - self.starts[rows]
        corners = self.corners[ranges(self.starts[rows], counts)]
        return Outlines(self.bounds[rows], corners, starts_of(counts))


@dataclass(frozen=True, slots=True)
class Detections(Outlines):
    names: Sequence[Any]
    """Labels while a file is read, and then the names of classes."""
    classes: Codes
    """Into `names`."""
    scores: Floats | None
    """Ground truth has none. In a map of several layers, NaN marks the certain ones."""
    flags: Bytes
    """DIFFICULT and AREA."""

    def take(self, rows: Indexes) -> "Detections":
        scores = None if self.scores is None else self.scores[rows]
        outlines = self.outlines_of(rows)
        return described(outlines, self.names, self.classes[rows], scores, self.flags[rows])


class Image(NamedTuple):
    id: str
    origin: str
    crs: str | None
    """The coordinate reference system. Without one, y runs downward, as in a picture."""
    detections: Detections
    alias: str | None = None
    """Its number in a COCO data set, by which results refer to it."""


class Heading(NamedTuple):
    id: str
    origin: str
    meta: Mapping[str, str] | None = None
    alias: str | None = None


class Sheet(NamedTuple):
    """Whole images, one after another, so that many small ones cost one pass."""

    headings: Sequence[Heading]
    ends: Indexes
    """The row at which each image ends."""
    crs: str | None
    detections: Detections


def described(
    outlines: Outlines,
    names: Sequence[Any],
    classes: Codes,
    scores: Floats | None,
    flags: Bytes | None = None,
) -> Detections:
    flags = np.zeros(len(classes), np.uint8) if flags is None else flags
    return Detections(
        outlines.bounds, outlines.corners, outlines.starts, names, classes, scores, flags
    )


def upright(bounds: Floats) -> Outlines:
    return Outlines(bounds, np.empty((0, 2)), np.zeros(len(bounds) + 1, np.int64))


def joined_outlines(parts: Sequence[Outlines]) -> Outlines:
    return Outlines(
        np.concatenate([part.bounds for part in parts]),
        np.concatenate([part.corners for part in parts]),
        starts_of(np.concatenate([part.starts[1:] - part.starts[:-1] for part in parts])),
    )


def joined(parts: Sequence[Detections], names: Sequence[Any]) -> Detections:
    """Of parts whose classes all refer to `names`."""
    if not parts:
        return described(upright(np.empty((0, 4))), names, np.empty(0, np.int32), None)
    scores = [np.full(len(part), np.nan) if part.scores is None else part.scores for part in parts]
    return described(
        joined_outlines(parts),
        names,
        np.concatenate([part.classes for part in parts]),
        None if all(part.scores is None for part in parts) else np.concatenate(scores),
        np.concatenate([part.flags for part in parts]),
    )


def starts_of(counts: NDArray[np.integer[Any]] | Sequence[int]) -> Indexes:
    """Where runs of these lengths start, and where the last one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def ranges(firsts: Indexes, counts: Indexes) -> Indexes:
    """`range(first, first + count)` for each pair, end to end."""
    starts = starts_of(counts)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)


def first_true(mask: Mask | np.bool_) -> int | None:
    return int(mask.argmax()) if mask.any() else None
