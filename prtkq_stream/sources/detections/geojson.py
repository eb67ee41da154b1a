"""GeoJSON features, with the class and score among their properties."""

import re
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.fields import Fields, names_in, plain_keys
from prtkq_stream.sources.detections.json_values import list_under, read_json
from prtkq_stream.sources.detections.model import (
    LONGITUDE_LATITUDE,
    BadValueError,
    Detection,
    Reading,
    bounds_of,
)
from prtkq_stream.sources.detections.numbers import Numbers, shown
from prtkq_stream.sources.detections.shapes import outline_of_geojson
from prtkq_stream.sources.files import InputFile
from prtkq_stream.sources.options import InputOptions

_WGS84 = re.compile(r".*(CRS84|\b4326)", re.IGNORECASE | re.DOTALL)


def read_geojson(file: InputFile, text: str, options: InputOptions) -> Reading:
    features, crs = _features(read_json(text, file.origin), file.origin)
    reading = Reading(file)
    if not features:
        return reading
    place = file.origin
    try:
        names = names_in(feature.get("properties") for feature in features)
        fields = Fields(names, options.prob_attribute, Numbers(None, options.score_scale))
        for position, feature in enumerate(features, 1):
            place = f"{file.origin}: feature {position}"
            record = plain_keys(feature.get("properties") or {})
            outline = outline_of_geojson(feature.get("geometry"))
            if outline is None:
                raise BadValueError("it has no geometry, so it lies in no region")
            detection = Detection(fields.label(record), fields.score(record), outline)
            reading.add(fields.image(record), detection)
    except BadValueError as error:
        raise DocumentError(f"{place}: {error}") from None
    fields.warn_of_gaps(file.origin)
    # The standard allows only degrees, but detectors write pixels too.
    reading.crs = crs or (LONGITUDE_LATITUDE if _fits_the_globe(reading) else None)
    return reading


def _features(values: list[Any], origin: str) -> tuple[list[dict[str, Any]], str | None]:
    features: list[Any] = []
    systems = set()
    for value in values:
        if isinstance(value, dict) and value.get("type") == "FeatureCollection":
            if "features" not in value:
                raise DocumentError(f"{origin}: the FeatureCollection has no `features`")
            features += list_under(value, "features", origin)
            systems.add(_crs_name(value.get("crs"), origin))
        else:
            features.append(value)
    for position, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise DocumentError(f"{origin}: feature {position}: {shown(feature)} is no Feature")
    if len(systems) > 1:
        raise DocumentError(f"{origin}: the collections differ in their coordinate systems")
    return features, systems.pop() if systems else None


def _crs_name(crs: Any, origin: str) -> str | None:
    """The `crs` member comes from GeoJSON's 2008 edition, and GDAL still writes it."""
    match crs:
        case None:
            return None
        case {"properties": {"name": str(name)}}:
            return LONGITUDE_LATITUDE if _WGS84.fullmatch(name) else name
        case {"properties": {"code": int(code)}}:
            return LONGITUDE_LATITUDE if code == 4326 else f"EPSG:{code}"
    raise DocumentError(f"{origin}: the crs {shown(crs)} names no coordinate system")


def _fits_the_globe(reading: Reading) -> bool:
    boxes = (bounds_of(found.outline) for image in reading.images.values() for found in image)
    return all(box[0] >= -180 and box[2] <= 360 and box[1] >= -90 and box[3] <= 90 for box in boxes)
