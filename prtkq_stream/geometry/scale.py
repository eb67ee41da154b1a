"""What a document's coordinates mean on the ground.

A `crs` that is understood decides; failing that, the `pixel-size`. pyproj is imported only for a
system other than plain longitude and latitude.
"""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from reprlib import repr as brief
from typing import NamedTuple

Box = tuple[float, float, float, float]

LARGEST_FRACTION = 1.5
"""Boxes may hang over the edge of their picture, but not by this much."""

_LONGITUDE_LATITUDE = re.compile(r"(.*[:/])?CRS:?84h?|(.*\W)?EPSG\W([\d.]*\W)?4326|WGS ?84", re.I)


class Scale(NamedTuple):
    """With none of `metres`, `in_degrees` and `projection`, there is no scale."""

    metres: float = 0
    """For one unit, where that is the same all over the document."""
    in_degrees: bool = False
    projection: str = ""
    """A system that stretches the ground, so that distances must be taken on the globe."""
    lack: str = ""
    """Why there is no scale, as what the document has."""


def find_scale(crs: str, pixel_size: str, extent: Box) -> Scale:
    """`extent` is the box around the document's shapes."""
    mapped = _of_crs(crs.strip(), extent) if crs.strip() else None
    if mapped and not mapped.lack:
        return mapped
    if not pixel_size:
        return mapped or Scale(lack="neither a crs nor a pixel-size")
    return _of_pixel_size(pixel_size[:100])


@lru_cache(maxsize=1024)
def _of_pixel_size(pixel_size: str) -> Scale:
    try:
        metres = float(pixel_size.strip().removesuffix("m"))
    except ValueError:
        metres = 0
    if 1e-100 < metres < 1e100:
        return Scale(metres)
    return Scale(lack=f"the pixel-size {brief(pixel_size)}, which is no positive number of metres")


def is_in_degrees(crs: str, extent: Box) -> bool:
    return bool(crs) and _fits_the_globe(extent) and find_scale(crs, "", extent).in_degrees


def is_in_fractions(crs: str, extent: Box) -> bool:
    """Of a picture's width and height."""
    is_tiny = max(map(abs, extent)) <= LARGEST_FRACTION
    return not crs and is_tiny and any(edge % 1 for edge in extent)


def radius(
    distance: tuple[float, bool], attributes: Mapping[str, str], x: float, y: float
) -> tuple[float, float] | None:
    """How far a query's `near.distance` reaches from a point, along x and y, in document units.

    `attributes` are the root's and the element's together. None if they give no scale.
    """
    amount, in_metres = distance
    if not in_metres:
        return amount, amount
    crs = attributes.get("crs", "")
    scale = find_scale(crs, attributes.get("pixel-size", ""), (x, y, x, y))
    if scale.lack:
        return None
    if scale.metres:
        return amount / scale.metres, amount / scale.metres
    if scale.in_degrees:
        from prtkq_stream.geometry.degrees import degree_lengths

        along_x, along_y = degree_lengths(y)
    else:
        from prtkq_stream.geometry.projections import unit_lengths

        along_x, along_y, *_ = unit_lengths(scale.projection, x, y)
    reach = amount / along_x, amount / along_y
    return reach if all(map(math.isfinite, reach)) else None


def _of_crs(crs: str, extent: Box) -> Scale:
    if _LONGITUDE_LATITUDE.fullmatch(crs[:100]):
        metres, in_degrees = 0.0, True
    else:
        from prtkq_stream.geometry.projections import ProjectionError, measure

        try:
            metres, in_degrees = measure(crs, extent)
        except ProjectionError as error:
            return Scale(lack=f"the crs {brief(crs)}, {error}")
    if in_degrees and not _fits_the_globe(extent):
        return Scale(lack=f"the crs {brief(crs)}, but coordinates that are no degrees")
    return Scale(metres, in_degrees, "" if metres or in_degrees else crs)


def _fits_the_globe(extent: Box) -> bool:
    xmin, ymin, xmax, ymax = extent
    return xmin >= -540 and xmax <= 540 and ymin >= -90 and ymax <= 90
