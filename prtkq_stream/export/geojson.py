"""Answers as a GeoJSON FeatureCollection."""

import logging
from typing import Any

from prtkq_stream.export.places import Point, corners_of
from prtkq_stream.export.table import flat_fields
from prtkq_stream.result import Answer, Result
from prtkq_stream.sources.document import LONGITUDE_LATITUDE

log = logging.getLogger(__name__)


def answers_to_geojson(result: Result) -> dict[str, Any]:
    """One feature an answer, in order. Coordinates stay in the system that they came in."""
    features = [_feature(rank, answer) for rank, answer in enumerate(result.answers, 1)]
    collection: dict[str, Any] = {"type": "FeatureCollection", "total": result.total}
    placed = [feature["properties"] for feature in features if feature["geometry"]]
    systems = {properties["crs"] for properties in placed}
    if len(placed) < len(features):
        log.warning(
            "%d answers have no bounding box, and so no geometry", len(features) - len(placed)
        )
    if len(systems) > 1:
        log.warning("the answers differ in their coordinate systems; see each one's crs property")
    elif systems == {None}:
        log.warning("the coordinates are those of the image, not longitude and latitude")
    elif systems - {LONGITUDE_LATITUDE}:
        # Not in RFC 7946, but GDAL, and so QGIS, goes by it.
        collection["crs"] = {"type": "name", "properties": {"name": systems.pop()}}
    return collection | {"features": features}


def _feature(rank: int, answer: Answer) -> dict[str, Any]:
    corners = corners_of(answer.attributes)
    geometry = _geometry(corners) if corners else None
    return {"type": "Feature", "geometry": geometry, "properties": flat_fields(rank, answer)}


def _geometry(corners: list[Point]) -> dict[str, Any]:
    distinct = [list(corner) for corner in dict.fromkeys(corners)]
    if len(distinct) == 1:
        return {"type": "Point", "coordinates": distinct[0]}
    if len(distinct) == 2:
        return {"type": "LineString", "coordinates": distinct}
    ring = [list(corner) for corner in [*corners, corners[0]]]
    return {"type": "Polygon", "coordinates": [ring[::-1] if _is_clockwise(corners) else ring]}


def _is_clockwise(corners: list[Point]) -> bool:
    """The standard wants outer rings anticlockwise."""
    edges = zip(corners, [*corners[1:], corners[0]], strict=True)
    return sum((x2 - x1) * (y2 + y1) for (x1, y1), (x2, y2) in edges) > 0
