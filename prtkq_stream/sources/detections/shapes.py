"""Outlines from GeoJSON geometries and WKT."""

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from prtkq_stream.sources.detections.model import BadValueError, Outline
from prtkq_stream.sources.detections.numbers import Numbers, shown

_MAX_NESTED_COLLECTIONS = 100


@np.errstate(all="ignore")  # infinities are refused below, by name
def outline_of_wkt(text: str) -> Outline | None:
    """None for an empty geometry."""
    if not text.isascii():  # GEOS would cut its own message in the middle of a character
        raise BadValueError(f"{shown(text)} is not valid WKT")
    # GEOS parses collections by recursion, and would overflow the stack.
    if text.upper().count("COLLECTION") > _MAX_NESTED_COLLECTIONS:
        raise BadValueError(f"the WKT has more than {_MAX_NESTED_COLLECTIONS} collections")
    try:
        return _outline(shapely.from_wkt(text))
    except (ShapelyError, NotImplementedError) as error:
        raise BadValueError(f"{shown(text)} is not valid WKT ({error!s:.100})") from None


@np.errstate(all="ignore")
def outline_of_geojson(geometry: object) -> Outline | None:
    """None for a null or empty geometry."""
    if geometry is None:
        return None
    if not isinstance(geometry, dict) or not {"coordinates", "geometries"} & geometry.keys():
        raise BadValueError(f"{shown(geometry)} is no geometry")
    try:
        return _outline(shape(geometry))
    except (
        ShapelyError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
    ) as error:
        raise BadValueError(f"the geometry is not valid ({error})") from None


def _outline(geometry: BaseGeometry) -> Outline | None:
    if geometry.is_empty:
        return None
    Numbers().coordinates(shapely.get_coordinates(geometry).ravel().tolist())
    parts = shapely.get_parts(geometry)
    whole = parts[0] if len(parts) == 1 else geometry.convex_hull
    if not isinstance(whole, shapely.Polygon) or len(whole.exterior.coords) < 4:
        return tuple(geometry.bounds)
    return tuple(shapely.get_coordinates(whole.exterior)[:-1].ravel().tolist())
