"""GeoPackage, Shapefile and FlatGeobuf, through GDAL. A file's layers are one map."""

import warnings
from pathlib import Path
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.layers import extra, read_batches
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.objects import BATCH_RECORDS
from prtkq_stream.sources.detections.systems import crs_name

_SHAPEFILE = b"\0\0\x27\x0a"
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_LAYOUT = Layout(shapes=[{"geometry": "geometry"}], is_one_image=True)


def recognises(head: Head) -> bool:
    data = head.data
    is_geopackage = data.startswith(b"SQLite format 3\0") and data[68:70] == b"GP"
    return is_geopackage or data.startswith((_SHAPEFILE, b"fgb\x03"))


def read(reading: Reading, head: Head) -> None:
    # GDAL would open much else, such as a virtual layer that names other files or servers.
    if not recognises(head):
        raise DocumentError(f"{reading.origin}: it is no GeoPackage, Shapefile or FlatGeobuf")
    pyogrio, pyarrow = extra("pyogrio", reading.origin), extra("pyarrow", reading.origin)
    faults = pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pyarrow.ArrowException
    with reading.file.on_disk(*_SIDE_FILES) as path, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        if head.data.startswith(_SHAPEFILE):
            _check_side_files(reading, path)
        try:
            _read_layers(reading, pyogrio, path.absolute())
        except (*faults, pyogrio.errors.CRSError, UnicodeError) as error:
            cause = str(error).replace(str(path.absolute()), reading.origin)
            raise DocumentError(f"{reading.origin}: GDAL cannot read it ({cause:.300})") from None
        except UnboundLocalError:  # how pyogrio fails on a system whose name is not UTF-8
            raise DocumentError(f"{reading.origin}: its coordinate system is not UTF-8") from None
    reading.doubt(*(f"GDAL says: {warning.message!s:.300}" for warning in said[:3]))


def _check_side_files(reading: Reading, path: Path) -> None:
    """Without its table, GDAL would read the shapes as if they had no class or score."""
    for suffix in (".shx", ".dbf"):
        if not any(path.with_suffix(one).exists() for one in (suffix, suffix.upper())):
            raise DocumentError(f"{reading.origin}: its {suffix} file is not beside it")


def _read_layers(reading: Reading, pyogrio: Any, path: Path) -> None:
    layers = [name for name, geometry in pyogrio.list_layers(path) if geometry]
    wanted = (reading.options.fields or {}).get("records")
    choice = f"choose a layer with --field records=NAME, from {', '.join(layers) or 'none'}"
    if not layers or wanted not in (None, *layers):
        raise DocumentError(f"{reading.origin}: it has no such layer of features; {choice}")
    layers = [wanted] if wanted else layers
    systems = set()
    for layer in layers:
        try:
            systems.add(_read_layer(reading, pyogrio, path, layer, len(layers) > 1))
        except DocumentError as error:
            raise DocumentError(f"{error}; or {choice}" if layers[1:] else str(error)) from None
    if len(systems) > 1:
        raise DocumentError(f"{reading.origin}: its layers' coordinate systems differ; {choice}")
    if layers[1:]:
        reading.doubt(f"its layers are taken as one map; {choice}")
    reading.crs = systems.pop()


def _read_layer(reading: Reading, pyogrio: Any, path: Path, layer: str, named: bool) -> str | None:
    encoding = reading.options.encoding if path.suffix.lower() == ".shp" else None
    with pyogrio.raw.open_arrow(
        path, layer=layer, encoding=encoding, batch_size=BATCH_RECORDS, use_pyarrow=True
    ) as (described, batches):
        origin = f"{reading.origin}: layer {layer}" if named else reading.origin
        geometry = described["geometry_name"] or "wkb_geometry"
        read_batches(reading, batches, geometry, origin, _LAYOUT)
    return crs_name(described["crs"], reading.origin)


FORMAT = Format(read, recognises)
