"""Outlines from GeoJSON geometries, WKT and WKB.

A shape of several parts counts as its convex hull, holes are ignored, and a line becomes a polygon
that runs there and back. An empty one has NaN for bounds.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prtkq_stream.sources.detections import outlines
from prtkq_stream.sources.detections.depth import MAX_DEPTH, nests_too_deeply
from prtkq_stream.sources.detections.model import BadValueError, Floats, Outlines, among, starts_of
from prtkq_stream.sources.detections.records.numbers import LARGEST, Spelling, shown
from prtkq_stream.sources.detections.records.objects import plain_numbers

_LINE = 1  # shapely's type id


@np.errstate(all="ignore")  # infinities are refused below, by name
def from_geometries(values: Sequence[Any]) -> Outlines:
    """Nearly all GeoJSON is points or single polygons, which need no GEOS."""
    rings = [_ring(value) if type(value) is dict else None for value in values]
    simple = np.array([ring is not None for ring in rings])
    rows, others = np.flatnonzero(simple), np.flatnonzero(~simple)
    if not len(rows) or (plain := _of_rings(list(filter(None, rings)))) is None:
        return _outlines(_parsed(values))
    if not len(others):
        return plain
    with among(others):
        rest = _outlines(_parsed([values[row] for row in others.tolist()]))
    return outlines.interleaved([(rows, plain), (others, rest)])


def _ring(geometry: dict[str, Any]) -> list[Any] | None:
    """A point alone, or the corners of a polygon."""
    kind, members = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPolygon" and type(members) is list and len(members) == 1:
        kind, members = "Polygon", members[0]
    if type(members) is not list or not members:
        return None
    if kind == "Polygon" and type(ring := members[0]) is list and len(ring) > 3:
        return ring[:-1] if ring[0] == ring[-1] else ring
    return [members] if kind == "Point" else None


def _of_rings(rings: list[list[Any]]) -> Outlines | None:
    """None if any position needs a closer look."""
    positions = list(chain.from_iterable(rings))
    if set(map(type, positions)) != {list} or set(map(len, positions)) not in ({2}, {3}):
        return None
    numbers = plain_numbers(list(chain.from_iterable(positions)))
    if not (np.abs(numbers) < LARGEST).all():
        return None
    corners = np.ascontiguousarray(numbers.reshape(len(positions), -1)[:, :2])
    counts = np.array(list(map(len, rings)))
    bounds = outlines.bounds_of_runs(corners, corners, starts_of(counts)[:-1])
    is_polygon = counts > 1
    return Outlines(bounds, corners[np.repeat(is_polygon, counts)], starts_of(counts * is_polygon))


def _parsed(values: Sequence[Any]) -> NDArray[np.object_]:
    import shapely
    from shapely.errors import ShapelyError

    geometries = np.empty(len(values), object)
    if set(map(type, values)) == {bytes} and not any(map(nests_too_deeply, values)):
        geometries[:] = values
        try:
            return np.asarray(shapely.from_wkb(geometries))
        except (ShapelyError, NotImplementedError, UnicodeDecodeError):
            pass  # the loop finds which
    for row, value in enumerate(values):
        try:
            geometries[row] = _from_geojson(value) if isinstance(value, dict) else _from_text(value)
        except BadValueError as error:
            raise BadValueError(str(error), row) from None
    return geometries


def _from_geojson(geometry: dict[str, Any]) -> object:
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    if not {"coordinates", "geometries"} & geometry.keys():
        raise BadValueError(f"{shown(geometry)} is no geometry")
    faults = ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError
    try:
        parsed = shape(geometry)
    except (ShapelyError, *faults) as error:
        raise BadValueError(f"the geometry is not valid ({error})") from None
    if parsed.is_empty:
        raise BadValueError("its geometry is empty, so it lies in no region")
    return parsed


def _from_text(value: object) -> object:
    import shapely
    from shapely.errors import ShapelyError

    # GEOS would cut its own message in the middle of a character.
    if not isinstance(value, bytes) and not (isinstance(value, str) and value.isascii()):
        raise BadValueError(f"{shown(value)} is not valid WKT")
    given = value
    if isinstance(value, str) and value[:2] in ("00", "01"):  # as PostGIS exports WKB
        with suppress(ValueError):
            given = bytes.fromhex(value)
    if nests_too_deeply(given):
        raise BadValueError(f"the geometry is damaged, or nests past the limit of {MAX_DEPTH}")
    try:
        return shapely.from_wkb(given) if isinstance(given, bytes) else shapely.from_wkt(given)
    except (ShapelyError, NotImplementedError, UnicodeDecodeError) as error:
        syntax = "WKB" if isinstance(given, bytes) else "WKT"
        raise BadValueError(f"{shown(value)} is not valid {syntax} ({error!s:.100})") from None


def _outlines(geometries: NDArray[np.object_]) -> Outlines:
    import shapely

    coordinates, owners = shapely.get_coordinates(geometries, return_index=True)
    for at, axis in np.argwhere(~(np.abs(coordinates) < LARGEST))[:1]:
        Spelling().number(float(coordinates[at, axis]), row=int(owners[at]))
    wholes = np.asarray(shapely.get_geometry(geometries, 0))
    several = shapely.get_num_geometries(geometries) != 1
    is_cut = several & (shapely.bounds(geometries)[:, 0::2] == (-180, 180)).all(axis=1)
    if is_cut.any():
        geometries[is_cut] = shapely.transform(geometries[is_cut], _east_of_the_antimeridian)
    wholes[several] = shapely.convex_hull(geometries[several])
    rings = np.asarray(shapely.get_exterior_ring(wholes))
    for row in np.flatnonzero((shapely.get_type_id(wholes) == _LINE) & ~shapely.is_empty(wholes)):
        rings[row] = _there_and_back(wholes[row])
    counts = shapely.get_num_coordinates(rings)
    counts[counts < 4] = 0
    closed = shapely.get_coordinates(rings[counts > 0])
    corners = np.delete(closed, np.cumsum(counts[counts > 0]) - 1, axis=0)
    return Outlines(shapely.bounds(geometries), corners, starts_of(np.maximum(counts - 1, 0)))


def _east_of_the_antimeridian(positions: Floats) -> Floats:
    """GeoJSON cuts a shape there; the hull of its two parts would go round the Earth."""
    return positions + np.where(positions[:, :1] < 0, (360, 0), 0)


def _there_and_back(line: Any) -> Any:
    import shapely

    there = shapely.get_coordinates(line)
    back = there[-2::-1] if len(there) > 2 else there[[0, 0]]
    return shapely.linearrings(np.concatenate([there, back]))
