"""How a query's distance applies to each document of a part."""

from array import array
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from prtkq_stream.geometry.scale import Box, Scale, find_scale, is_in_degrees, is_in_fractions
from prtkq_stream.search.near.doubts import IN_DEGREES, IN_FRACTIONS, MIXED, NOT_SEARCHED, Doubt
from prtkq_stream.segment.parts import Pack, Part
from prtkq_stream.segment.stored.damage import malformed

ON_THE_GLOBE = -1.0


class Scaling(NamedTuple):
    units: "array[float]"
    """By tree, what one unit counts for toward the distance: 0 with no scale, or ON_THE_GLOBE."""
    projections: dict[int, str]
    """For the trees that must be taken to the globe first."""
    doubts: dict[int, Doubt]
    has_globe: bool

    @property
    def size_bytes(self) -> int:
        return 8 * len(self.units) + 100 * (len(self.projections) + len(self.doubts))


class _Frame(NamedTuple):
    tree: int
    crs: str
    is_mixed: bool
    pixel_size: str
    extent: Box


def find_scaling(part: Part, in_metres: bool, may_be_a_fraction: bool) -> Scaling:
    """The two flags describe the distance."""
    trees = len(part.deleted) if isinstance(part, Pack) else 1
    # Compiled code reads `units` and the deletions by the segment's trees.
    if isinstance(part, Pack) and part.segment.table().tree_count != trees:
        raise malformed("a pack's count of documents")
    units = array("d", [0 if in_metres else 1]) * trees
    projections, doubts = {}, {}
    for frame in _frames(part):
        if in_metres:
            scale = _scale(frame)
            units[frame.tree] = 0 if scale.lack else scale.metres or ON_THE_GLOBE
            if scale.lack:
                doubts[frame.tree] = _not_searched(scale.lack)
            elif scale.projection:
                projections[frame.tree] = scale.projection
        elif frame.is_mixed:
            doubts[frame.tree] = MIXED
        elif is_in_degrees(frame.crs, frame.extent):
            doubts[frame.tree] = IN_DEGREES
        if not may_be_a_fraction and is_in_fractions(frame.crs, frame.extent):
            doubts.setdefault(frame.tree, IN_FRACTIONS)
    return Scaling(units, projections, doubts, ON_THE_GLOBE in units)


@lru_cache(maxsize=256)  # so that a million documents share one
def _not_searched(lack: str) -> Doubt:
    return Doubt(lack, NOT_SEARCHED)


def _scale(frame: _Frame) -> Scale:
    if frame.is_mixed:
        return Scale(lack=MIXED.has)
    return find_scale(frame.crs, frame.pixel_size, frame.extent)


def _frames(part: Part) -> Iterator[_Frame]:
    if isinstance(part, Pack):
        frames = map(_Frame._make, part.segment.extra("shapes").frames())
        yield from (frame for frame in frames if frame.tree < len(part.deleted))
        return
    slices = [
        list(map(_Frame._make, segment.extra("shapes").frames())) for segment in part.segments
    ]
    fragments = [frame for frames in slices for frame in frames]
    systems = sorted({frame.crs for frame in fragments if frame.crs})
    xmins, ymins, xmaxes, ymaxes = zip(*(frame.extent for frame in fragments), strict=True)
    yield _Frame(
        0,
        systems[0] if systems else "",
        len(systems) > 1 or any(frame.is_mixed for frame in fragments),
        "".join(frame.pixel_size for frame in slices[0] if frame.tree == 0),
        (min(xmins), min(ymins), max(xmaxes), max(ymaxes)),
    )
