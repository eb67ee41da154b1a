"""Which detections are about one object: duplicates fall away and rival classes are gathered."""

import unicodedata
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prtkq_stream.sources.detections.layout.overlap import Matcher, convex
from prtkq_stream.sources.detections.model import Detections, Indexes, Outlines, starts_of
from prtkq_stream.sources.detections.outlines import interleaved

if TYPE_CHECKING:
    from prtkq_stream.calibration.candidates import Candidates

_GEOMETRIES_AT_ONCE = 2**14


class Spots(NamedTuple):
    rows: Indexes
    """The detections that survive: spot by spot, and in each the likeliest first."""
    spots: Indexes
    """Each survivor's spot, counted from 0. Those on one spot exclude each other."""
    ends: Indexes
    """The spot at which each image ends."""


def find_spots(detections: Detections, ends: Indexes | None = None) -> Spots:
    """Of one image, or of several that end at these rows. Ground truth has no rivals."""
    names, scores = detections.names, detections.scores
    kinds: dict[str, int] = {}
    solids = detections if scores is None else _solids(detections)
    alphabet = {name: place for place, name in enumerate(sorted(names))}
    matcher = Matcher(
        detections,
        np.zeros(len(detections)) if scores is None else scores,
        np.array([alphabet[name] for name in names], np.int32),
        np.array([kinds.setdefault(_kind(name), len(kinds)) for name in names], np.int32),
        solids,
        partial(_shared_area, lru_cache(64)(partial(_geometry, solids))),
    )
    return Spots(*matcher.spots_in(np.array([len(detections)]) if ends is None else ends))


def candidates(detections: Detections, found: Spots) -> "Candidates":
    """The survivors, as a calibration sees them."""
    from prtkq_stream.calibration.candidates import Candidates

    assert detections.scores is not None
    return Candidates(
        detections.names,
        detections.classes[found.rows],
        detections.scores[found.rows],
        detections.bounds[found.rows],
        found.spots,
        np.searchsorted(found.ends, found.spots, "right"),
    )


@lru_cache(maxsize=1024)
def _kind(name: str) -> str:
    """Spellings that a search cannot tell apart are one class."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _solids(outlines: Outlines) -> Outlines:
    """The outlines to measure: where corners are out of order, their convex hull."""
    if not len(outlines.corners) or (plain := convex(outlines.corners, outlines.starts)).all():
        return outlines
    sound, doubtful = np.flatnonzero(plain), np.flatnonzero(~plain)
    parts = [(sound, outlines.outlines_of(sound))]
    for start in range(0, len(doubtful), _GEOMETRIES_AT_ONCE):
        rows = doubtful[start : start + _GEOMETRIES_AT_ONCE]
        parts.append((rows, _untangled(outlines.outlines_of(rows))))
    return interleaved(parts)


def _untangled(outlines: Outlines) -> Outlines:
    import shapely

    owners = np.repeat(np.arange(len(outlines)), np.diff(outlines.starts))
    polygons: NDArray[Any] = np.asarray(
        shapely.polygons(shapely.linearrings(outlines.corners, indices=owners))
    )
    crossed = ~shapely.is_valid(polygons)
    polygons[crossed] = shapely.convex_hull(polygons[crossed])
    starts = starts_of(shapely.get_num_coordinates(polygons))
    return Outlines(outlines.bounds, shapely.get_coordinates(polygons), starts)


def _geometry(solids: Outlines, row: int) -> Any:
    import shapely

    corners = solids.corners[solids.starts[row] : solids.starts[row + 1]]
    return shapely.polygons(corners) if len(corners) else shapely.box(*solids.bounds[row])


@np.errstate(all="ignore")
def _shared_area(geometry: Any, one: int, other: int) -> float:
    import shapely
    from shapely.errors import GEOSException

    pair = [geometry(one), geometry(other)]
    try:
        return float(shapely.intersection(*pair).area)
    except GEOSException:  # it cannot always node slivers
        return 0.0
