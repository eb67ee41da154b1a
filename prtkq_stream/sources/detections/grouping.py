"""Rows in any order to sheets of whole images, in bounded memory and linear time.

Images are dealt into buckets of consecutive images. Each batch is split among the buckets, and
each bucket is then sorted on its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from prtkq_stream.sources.detections.model import (
    ANY_CLASS,
    AREA,
    Codes,
    Detections,
    Floats,
    Heading,
    Indexes,
    Label,
    Sheet,
    joined,
    starts_of,
)
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.shelf import Batch, Shelf, Ticket

BUCKET_ROWS = 2**18
SHEET_ROWS = 2**14
_SHEET_IMAGES = 2**11
_FEW_CLASSES = 256
# It keeps 57 / 100 at a minimum of 0.57.
_SCORE_MARGIN = 1e-12


class Source(NamedTuple):
    reading: Reading
    names: Mapping[Label, str | None]
    targets: Codes
    """The document of each of its images."""
    moves: Floats | None = None
    """For each of its images: what to add to x and to y, and then to divide by."""


def sheets_of(
    sources: Sequence[Source],
    headings: Sequence[Heading],
    crs: str | None,
    shelf: Shelf,
    keep_areas: bool,
) -> Iterator[Sheet]:
    counts = np.zeros(len(headings), np.int64)
    for reading, _, targets, _ in sources:
        np.add.at(counts, targets, reading.counts[: len(targets)])
    codes: dict[str, int] = {}
    cuts = _cuts(counts, BUCKET_ROWS, len(headings))
    buckets: list[list[Ticket]] = [[] for _ in cuts[1:]]
    for batch in _gathered(_resolved(sources, codes, shelf, keep_areas)):
        for bucket, part in _dealt(batch, cuts):
            buckets[bucket].append(shelf.put(part))
    for bucket, tickets in enumerate(buckets):
        first, last = cuts[bucket : bucket + 2]
        images, detections = _joined(_taken(tickets, shelf))
        detections = replace(detections, names=list(codes))
        yield from _sheets(images - first, detections, headings[first:last], crs)


def _cuts(counts: Indexes, rows: int, most_images: int) -> list[int]:
    """Where runs of images start and end that have at most `rows`, or else are one image."""
    starts, cuts = starts_of(counts), [0]
    while (first := cuts[-1]) < len(counts):
        fitting = int(np.searchsorted(starts, starts[first] + rows, "right")) - 1
        cuts.append(max(first + 1, min(fitting, first + most_images)))
    return cuts


def _taken(tickets: list[Ticket], shelf: Shelf) -> Iterator[Batch]:
    tickets.reverse()
    while tickets:
        yield shelf.take(tickets.pop())


def _resolved(
    sources: Sequence[Source], codes: dict[str, int], shelf: Shelf, keep_areas: bool
) -> Iterator[Batch]:
    """With documents for images, codes of names for labels, and less what is to be dropped."""
    for reading, names, targets, moves in sources:
        for images, found in _taken(reading.batches, shelf):
            named = [names[label] for label in found.names]
            classes = [
                -1
                if name is None or not (name or keep_areas)
                else codes.setdefault(name, len(codes))
                for name in named
            ]
            if ANY_CLASS in named:
                found.flags[np.array(named, object)[found.classes] == ANY_CLASS] |= AREA
            found = replace(found, names=(), classes=np.array(classes, np.int32)[found.classes])
            kept = found.classes >= 0
            if found.scores is not None:
                least = (reading.options.min_score or 0) - _SCORE_MARGIN
                kept &= (found.scores > 0) & (found.scores >= least)
            if not kept.all():
                images, found = images[kept], found.take(np.flatnonzero(kept))
            if reading.in_fractions and reading.options.image_size:
                found = _in_pixels(found, np.array(reading.options.image_size))
            yield Batch(targets[images], found if moves is None else _moved(found, moves[images]))


def _in_pixels(found: Detections, size: Floats) -> Detections:
    return replace(found, bounds=found.bounds * np.tile(size, 2), corners=found.corners * size)


def _moved(found: Detections, moves: Floats) -> Detections:
    of_corners = np.repeat(moves, np.diff(found.starts), axis=0)
    return replace(
        found,
        bounds=(found.bounds + np.tile(moves[:, :2], 2)) / moves[:, 2:],
        corners=(found.corners + of_corners[:, :2]) / of_corners[:, 2:],
    )


def _gathered(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Small batches together, so that no bucket gets a great many crumbs."""
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        if (rows := rows + len(batch.images)) >= BUCKET_ROWS:
            yield _joined(iter(waiting))
            waiting, rows = [], 0
    if rows:
        yield _joined(iter(waiting))


def _joined(batches: Iterator[Batch]) -> Batch:
    parts = [batch for batch in batches if len(batch.images)]
    if len(parts) == 1:
        return parts[0]
    images = np.concatenate([np.empty(0, np.int32), *(part.images for part in parts)])
    return Batch(images, joined([part.detections for part in parts], ()))


def _dealt(batch: Batch, cuts: list[int]) -> Iterator[tuple[int, Batch]]:
    if len(cuts) == 2:
        yield 0, batch
        return
    order = np.argsort(batch.images)
    ends = np.searchsorted(batch.images[order], cuts)
    for bucket in np.flatnonzero(np.diff(ends)).tolist():
        rows = order[ends[bucket] : ends[bucket + 1]]
        yield bucket, Batch(batch.images[rows], batch.detections.take(rows))


def _sheets(
    images: Codes, detections: Detections, headings: Sequence[Heading], crs: str | None
) -> Iterator[Sheet]:
    if len(headings) == 1:
        yield Sheet(headings, np.array([len(images)]), crs, _compact(detections))
        return
    order, counts = np.argsort(images, kind="stable"), np.bincount(images, minlength=len(headings))
    starts = starts_of(counts)
    for first, last in pairwise(_cuts(counts, SHEET_ROWS, _SHEET_IMAGES)):
        rows = order[starts[first] : starts[last]]
        ends = starts[first + 1 : last + 1] - starts[first]
        yield Sheet(headings[first:last], ends, crs, _compact(detections.take(rows)))


def _compact(detections: Detections) -> Detections:
    """Each sheet pays for every name that it lists."""
    if len(detections.names) <= _FEW_CLASSES:
        return detections
    used, classes = np.unique(detections.classes, return_inverse=True)
    names = [detections.names[code] for code in used.tolist()]
    return replace(detections, names=names, classes=classes.astype(np.int32))
