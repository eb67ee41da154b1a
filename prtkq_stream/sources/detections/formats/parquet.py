"""GeoParquet, and plain Parquet with the columns that a CSV file would have."""

import json
from typing import Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.columns import Layout
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.layers import extra, read_batches
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.objects import BATCH_RECORDS
from prtkq_stream.sources.detections.systems import crs_name
from prtkq_stream.sources.document import LONGITUDE_LATITUDE

_FEATURES = Layout(shapes=[{"geometry": "geometry"}], is_one_image=True)


def read(reading: Reading, head: Head) -> None:
    origin = reading.origin
    pyarrow, parquet = extra("pyarrow", origin), extra("pyarrow.parquet", origin)
    with reading.file.on_disk() as path, path.open("rb") as stream:
        try:
            file = parquet.ParquetFile(stream)
            geometry, crs = _geometry((file.schema_arrow.metadata or {}).get(b"geo"), origin)
            batches = file.iter_batches(BATCH_RECORDS, use_threads=False)
            read_batches(reading, batches, geometry, origin, _FEATURES if geometry else Layout())
        except (pyarrow.ArrowException, UnicodeError) as error:
            raise DocumentError(f"{origin}: not valid Parquet ({error!s:.300})") from None
    if geometry:
        reading.crs = crs_name(crs, origin)


def _geometry(described: bytes | None, origin: str) -> tuple[str | None, Any]:
    """The main column of geometries, and its coordinate system."""
    if described is None:
        return None, None
    try:
        geo = json.loads(described)
        name = geo["primary_column"]
        encoding, crs = geo["columns"][name]["encoding"], geo["columns"][name].get("crs", ...)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise DocumentError(f"{origin}: its `geo` metadata names no column of geometries") from None
    if encoding != "WKB":
        raise DocumentError(f"{origin}: its geometries are encoded as {encoding}; save them as WKB")
    return name, LONGITUDE_LATITUDE if crs is ... else crs


FORMAT = Format(read, lambda head: head.data.startswith(b"PAR1"))
