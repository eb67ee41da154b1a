"""GeoJSON, with the class and score among the properties, as Raster Vision and solaris write it."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.model import Outlines
from prtkq_stream.sources.detections.readers.json_lists import Holder, members_under, take_all
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.numbers import shown
from prtkq_stream.sources.detections.systems import fits_the_globe
from prtkq_stream.sources.document import LONGITUDE_LATITUDE

LAYOUT = Layout(shapes=[{"geometry": "geometry"}], is_one_image=True)
_MARK = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_WGS84 = re.compile(r".*(CRS84|\b4326)", re.IGNORECASE | re.DOTALL)


def recognises(head: Head) -> bool:
    return head.is_json and bool(_MARK.search(head.text) or head.name.suffix.lower() == ".geojson")


def read(reading: Reading, head: Head) -> None:
    declared: list[Any] = []
    features = members_under(reading, "features", lambda holder: declared.append(holder.get("crs")))
    read_features(reading, features, declared, LAYOUT)


def read_features(
    reading: Reading, features: Iterable[Any], declared: list[Any], layout: Layout
) -> None:
    """`declared` has the `crs` of each collection, once the features have been read."""
    batches = take_all(reading, _records(features, reading.origin), layout, "feature")
    looks = [(fits_the_globe(found), _are_vast(found)) for found in batches if len(found)]
    systems = {_crs_name(crs, reading.origin) for crs in declared}
    if len(systems) > 1:
        raise DocumentError(f"{reading.origin}: the collections differ in their coordinate systems")
    reading.crs = systems.pop() if systems else None
    # The standard allows only degrees, but detectors write pixels too.
    if reading.crs is not None or not all(fits for fits, _ in looks):
        return
    said = {*(reading.options.fields or ()), *(reading.options.meta or ())}
    if looks and all(are_vast for _, are_vast in looks) and "geography" not in said:
        if said & {"geometry", "pixel-size"}:
            return
        reading.doubt(
            "with no crs or pixel-size its coordinates are taken as degrees, which makes every "
            "object over a degree across; give --field geometry=geometry if they are pixels, or "
            "else --field geography=geometry"
        )
    reading.crs, reading.crs_is_guessed = LONGITUDE_LATITUDE, True


def _are_vast(outlines: Outlines) -> bool:
    sizes = outlines.bounds[:, 2:] - outlines.bounds[:, :2]
    return bool((sizes.max(axis=1) > 1).all())


def _records(features: Iterable[Any], origin: str) -> Iterator[Holder]:
    for position, feature in enumerate(features, 1):
        kind = feature.get("type") if isinstance(feature, dict) else None
        if kind == "FeatureCollection":
            raise DocumentError(f"{origin}: the FeatureCollection has no `features`")
        if kind != "Feature" or not isinstance(feature.get("properties") or {}, dict):
            raise DocumentError(f"{origin}: feature {position}: {shown(feature)} is no Feature")
        yield {**(feature.get("properties") or {}), "geometry": feature.get("geometry")}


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


FORMAT = Format(read, recognises)
