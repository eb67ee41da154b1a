"""Outlines from GeoJSON geometries, WKT and WKB.

A shape of several parts counts as its convex hull, holes are ignored, and anything that is no
polygon becomes its bounding box. An empty one has NaN for bounds.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prtkq_stream.sources.detections import outlines
from prtkq_stream.sources.detections.model import BadValueError, Floats, Outlines, starts_of
from prtkq_stream.sources.detections.records.numbers import LARGEST, Spelling, shown

_MAX_NESTED_COLLECTIONS = 100
_POLYGON = 3  # shapely's type id


@np.errstate(all="ignore")  # infinities are refused below, by name
def from_geometries(values: Sequence[Any]) -> Outlines:
    return _plain_geojson(values) or _outlines(_parsed(values))


def _plain_geojson(values: Sequence[Any]) -> Outlines | None:
    """Nearly all features are points, or polygons of one closed ring, and need no GEOS."""
    try:
        kinds = {value["type"] for value in values}
        members = [value["coordinates"] for value in values]
        if kinds == {"Point"}:
            return outlines.from_points(_positions(members))
        rings = [ring for (ring,) in members]
        if kinds != {"Polygon"} or any(len(ring) < 4 or ring[0] != ring[-1] for ring in rings):
            return None
        corners = _positions(list(chain.from_iterable(ring[:-1] for ring in rings)))
    except (TypeError, LookupError, ValueError, OverflowError):
        return None
    return outlines.from_polygons(corners.ravel(), 2 * np.array(list(map(len, rings))) - 2)


def _positions(pairs: list[Any]) -> Floats:
    numbers = list(chain.from_iterable(pairs))
    if set(map(len, pairs)) != {2} or not set(map(type, numbers)) <= {int, float}:
        raise ValueError
    positions = np.array(numbers, np.float64).reshape(-1, 2)
    if not (np.abs(positions) < LARGEST).all():
        raise ValueError
    return positions


def _parsed(values: Sequence[Any]) -> NDArray[np.object_]:
    geometries = np.empty(len(values), object)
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
    # GEOS parses collections by recursion, and would overflow the stack.
    if isinstance(value, str) and value.upper().count("COLLECTION") > _MAX_NESTED_COLLECTIONS:
        raise BadValueError(f"the WKT has more than {_MAX_NESTED_COLLECTIONS} collections")
    is_binary = isinstance(value, bytes) or value[:2] in ("00", "01")  # PostGIS exports hex
    try:
        return shapely.from_wkb(value) if is_binary else shapely.from_wkt(str(value))
    except (ShapelyError, NotImplementedError, UnicodeDecodeError) as error:
        syntax = "WKB" if is_binary else "WKT"
        raise BadValueError(f"{shown(value)} is not valid {syntax} ({error!s:.100})") from None


def _outlines(geometries: NDArray[np.object_]) -> Outlines:
    import shapely

    coordinates, owners = shapely.get_coordinates(geometries, return_index=True)
    for at, axis in np.argwhere(~(np.abs(coordinates) < LARGEST))[:1]:
        Spelling().number(float(coordinates[at, axis]), row=int(owners[at]))
    wholes = np.asarray(shapely.get_geometry(geometries, 0))
    several = shapely.get_num_geometries(geometries) != 1
    wholes[several] = shapely.convex_hull(geometries[several])
    rings = np.asarray(shapely.get_exterior_ring(wholes))
    counts = shapely.get_num_coordinates(rings)
    counts[(shapely.get_type_id(wholes) != _POLYGON) | (counts < 4)] = 0
    closed = shapely.get_coordinates(rings[counts > 0])
    corners = np.delete(closed, np.cumsum(counts[counts > 0]) - 1, axis=0)
    return Outlines(shapely.bounds(geometries), corners, starts_of(np.maximum(counts - 1, 0)))
