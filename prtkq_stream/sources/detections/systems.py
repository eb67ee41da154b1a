"""Which coordinate system detections are in. Coordinates are never transformed."""

from collections.abc import Sequence

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.doubts import quoted
from prtkq_stream.sources.detections.model import Outlines
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.batch import Records
from prtkq_stream.sources.detections.shapes import Shape
from prtkq_stream.sources.document import LONGITUDE_LATITUDE

_LONGITUDES = ("longitude", "lon", "lng")
_LARGEST_OBJECT_DEGREES = 0.1
_ROUNDING_DEGREES = 1e-3


def fits_the_globe(outlines: Outlines) -> bool:
    xs, ys = outlines.bounds[:, 0::2], outlines.bounds[:, 1::2]
    return not ((xs < -180) | (xs > 360) | (np.abs(ys) > 90)).any()


def note_system(
    reading: Reading, records: Records, shape: Shape, outlines: Outlines, is_said: bool
) -> None:
    """A table declares no system, but its fields may tell that it is in degrees."""
    path = shape.get("geometry")
    in_degrees = "lon" in shape or "geography" in shape or path == "polygonwktgeo"
    if path and not (is_said or in_degrees or reading.batches or reading.crs):
        in_degrees = _lies_at_its_longitude(records, outlines)
        is_text = isinstance(records.take(np.arange(1)).values(path)[0], str)
        if is_text and not in_degrees and _seems_in_degrees(outlines):
            name = quoted(records.names.get(path, path))
            reading.doubt(
                f"{name!r} seems to be in degrees, but is taken as image coordinates; give "
                f"--field geography={name} if so, or else --field geometry={name}"
            )
    if in_degrees:
        reading.crs = LONGITUDE_LATITUDE
        if not fits_the_globe(outlines):
            reading.doubt(
                "some longitudes or latitudes lie off the globe; say which is which with --field "
                "lon=NAME --field lat=NAME, or if they are no degrees, with the roles x and y"
            )


def _lies_at_its_longitude(records: Records, outlines: Outlines) -> bool:
    """Open Buildings gives each outline's centre too."""
    name = next(filter(records.names.__contains__, _LONGITUDES), None)
    if name is None or not fits_the_globe(outlines):
        return False
    centres = records.plain_numbers(name)
    strays = np.maximum(outlines.bounds[:, 0] - centres, centres - outlines.bounds[:, 2])
    return bool((strays <= _ROUNDING_DEGREES).all())


def _seems_in_degrees(outlines: Outlines) -> bool:
    """Too small for pixels, and too far out for fractions of an image."""
    sizes = outlines.bounds[:, 2:] - outlines.bounds[:, :2]
    is_tiny = sizes.min() > 0 and sizes.max() < _LARGEST_OBJECT_DEGREES
    return bool(is_tiny and np.abs(outlines.bounds).max() > 2 and fits_the_globe(outlines))


def crs_name(crs: object, origin: str) -> str | None:
    """Its authority and code where it has them, or else its WKT."""
    import pyproj

    if not crs:
        return None
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise DocumentError(
            f"{origin}: its coordinate system is unknown ({error!s:.200})"
        ) from None
    if system.is_engineering:  # as GeoPackage spells "none"
        return None
    if system.to_2d().equals(LONGITUDE_LATITUDE, ignore_axis_order=True):
        return LONGITUDE_LATITUDE
    authority = system.to_authority()
    return ":".join(authority) if authority else system.to_wkt()


def common_crs(readings: Sequence[Reading]) -> str | None:
    """The layers of a map must share their system."""
    filled = [reading for reading in readings if reading.scored is not None]
    known = [reading for reading in filled if not reading.crs_is_guessed]
    if not known:
        return filled[0].crs if filled else None
    # Pixels near the origin would fit the globe too.
    first = known[0]
    for other in filled if first.crs else known:
        if not _same_system(first.crs, other.crs):
            systems = (
                f"{one.origin} has {one.crs or 'image coordinates':.80}" for one in (first, other)
            )
            raise DocumentError(
                f"{' and '.join(systems)}, so they make no one map; index them apart, without --id"
            )
    return first.crs


def check_units(readings: Sequence[Reading]) -> None:
    by_unit = {one.stays_in_fractions: one for one in readings if one.scored is not None}
    if len(by_unit) > 1:
        raise DocumentError(
            f"{by_unit[True].origin} has fractions of an image and {by_unit[False].origin} has "
            "not, so they make no one map; give --image-size, or index them apart, without --id"
        )


def _same_system(one: str | None, other: str | None) -> bool:
    if one == other or not one or not other:
        return one == other
    import pyproj

    try:
        return pyproj.CRS(one).equals(other, ignore_axis_order=True)
    except pyproj.exceptions.CRSError:
        return False
