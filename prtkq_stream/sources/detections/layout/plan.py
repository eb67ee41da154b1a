"""All that is decided about a sheet's documents before they are written."""

import math
import re
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from prtkq_stream.sources.detections.layout.regions import nest
from prtkq_stream.sources.detections.layout.spots import Spots, candidates, find_spots
from prtkq_stream.sources.detections.model import (
    Codes,
    Detections,
    Floats,
    Indexes,
    Sheet,
    starts_of,
)
from prtkq_stream.sources.detections.outlines import bounds_of_runs
from prtkq_stream.sources.document import LONGITUDE_LATITUDE

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


class Plan(NamedTuple):
    detections: Detections
    names: list[bytes]
    crs_attribute: bytes
    rows: Indexes
    """The survivors, spot by spot."""
    probabilities: Floats
    """Of each survivor; NaN if it is certain."""
    scores: Floats
    """Of each survivor; NaN if its probability is its score."""
    spot_starts: Indexes
    spot_bounds: Floats
    spot_ends: Indexes
    """The spot at which each image ends."""
    joins: tuple[Codes, Floats, Floats]


def plan(sheet: Sheet, calibration: "Calibration | None") -> Plan:
    detections = sheet.detections
    found = find_spots(detections, sheet.ends)
    if detections.scores is None:
        probabilities = scores = np.full(len(found.rows), np.nan)
    elif calibration is None:
        probabilities, scores = _scaled_to_one(detections.scores[found.rows], found.spots)
    else:
        found, probabilities = _calibrated(detections, found, calibration)
        scores = detections.scores[found.rows]
    starts = starts_of(np.bincount(found.spots))
    bounds = detections.bounds[found.rows]
    if len(starts) <= len(bounds):
        bounds = bounds_of_runs(bounds[:, :2], bounds[:, 2:], starts[:-1])
    return Plan(
        detections,
        [escaped(name) for name in detections.names],
        b' m:crs="%s"' % escaped(sheet.crs) if sheet.crs else b"",
        found.rows,
        probabilities,
        scores,
        starts,
        bounds,
        found.ends,
        nest(bounds, found.ends, _x_scales(bounds, found.ends, sheet.crs)),
    )


@lru_cache(maxsize=1024)
def escaped(text: str) -> bytes:
    return _NOT_IN_XML.sub(" ", text).translate(_ENTITIES).encode()


def _scaled_to_one(scores: Floats, spots: Indexes) -> tuple[Floats, Floats]:
    """Rivals' scores may sum to more than 1; those are kept beside their probabilities."""
    totals, counts = np.bincount(spots, scores), np.bincount(spots)
    # Rounding must not lift a sum of exactly 1 above it. Two terms need no such care.
    crowded = np.flatnonzero(counts > 2)
    for spot, start in zip(crowded.tolist(), np.searchsorted(spots, crowded).tolist(), strict=True):
        totals[spot] = math.fsum(scores[start : start + counts[spot]].tolist())
    divisors = np.fmax(totals, 1)[spots]
    return scores / divisors, np.where(divisors > 1, scores, np.nan)


def _calibrated(
    detections: Detections, found: Spots, calibration: "Calibration"
) -> tuple[Spots, Floats]:
    """A calibration may also part rivals, where their classes are known to share a place."""
    assert detections.scores is not None
    scored = ~np.isnan(detections.scores[found.rows])
    probabilities, leaders = np.full(len(scored), np.nan), np.arange(len(scored))
    if scored.any():
        survivors = Spots(found.rows[scored], found.spots[scored], found.ends)
        probabilities[scored], spots = calibration.apply(candidates(detections, survivors))
        _, firsts, members = np.unique(spots, return_index=True, return_inverse=True)
        leaders[scored] = leaders[scored][firsts][members]
    order = np.argsort(leaders, kind="stable")
    firsts, spots = np.unique(leaders[order], return_inverse=True)
    ends = np.searchsorted(firsts, np.searchsorted(found.spots, found.ends))
    return Spots(found.rows[order], spots, ends), probabilities[order]


def _x_scales(bounds: Floats, ends: Indexes, crs: str | None) -> Floats:
    """Away from the equator, a degree of longitude is shorter than one of latitude."""
    scales = np.ones(len(ends))
    if crs == LONGITUDE_LATITUDE:
        for image, (start, end) in enumerate(pairwise([0, *ends.tolist()])):
            latitude = math.fsum(bounds[start:end, 1]) / max(1, end - start)
            scales[image] = max(0.01, math.cos(math.radians(latitude)))
    return scales
