"""One image's detections, given as a decoded message or a GeoJSON FeatureCollection."""

import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.formats import geojson
from prtkq_stream.sources.detections.formats.message import LAYOUT
from prtkq_stream.sources.detections.importer import loaded
from prtkq_stream.sources.detections.layout.writer import documents_of
from prtkq_stream.sources.detections.model import Detections, Heading, Sheet, joined
from prtkq_stream.sources.detections.naming import unlisted_name
from prtkq_stream.sources.detections.readers.json_lists import take_all
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.json_text import list_under
from prtkq_stream.sources.detections.shelf import Shelf
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.files import InputFile
from prtkq_stream.sources.metadata import checked_meta
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.sources.roles import SKIP

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

_NO_OPTIONS = InputOptions()
_IN_PIXELS = InputOptions(meta={"pixel-size": 1})
_FEATURES = replace(geojson.LAYOUT, fields={"image": SKIP}, is_complete=True)
_ADVICE = re.compile(r"; [^;]*--(field|score-scale|prob-attribute)\b[^;]*$")


def document_of_message(
    id: str,
    origin: str,
    message: Any,
    calibration: "os.PathLike[str] | str | Calibration | None" = None,
) -> Document:
    """A sender has no flags to settle a doubt and may never see a warning, so one is refused."""
    shelf = Shelf(None)
    meta = checked_meta(message.get("meta"), origin) if isinstance(message, dict) else {}
    options = _IN_PIXELS if "pixel-size" in meta else _NO_OPTIONS
    reading = Reading(InputFile(origin, io.BytesIO()), options, shelf)
    try:
        _read(reading, message)
        for doubt in reading.doubts:
            raise DocumentError(f"{origin}: {doubt}")
    except DocumentError as error:
        raise DocumentError(without_advice(str(error))) from None
    parts = [shelf.take(ticket).detections for ticket in reading.batches]
    return single_document(id, origin, parts, reading.crs, meta, calibration)


def _read(reading: Reading, message: Any) -> None:
    origin = reading.origin
    match message:
        case {"type": "FeatureCollection", "features": _}:
            features = list_under(message, "features", origin)
            geojson.read_features(reading, features, [message.get("crs")], _FEATURES)
        case {"detections": _}:
            records = list_under(message, "detections", origin)
            for found in take_all(reading, records, LAYOUT, "detection"):
                if None in found.names:
                    raise DocumentError(f"{origin}: detection 1: the detection has no class")
        case _:
            raise DocumentError(f"{origin}: it has no `detections`, and is no FeatureCollection")


def single_document(
    id: str,
    origin: str,
    parts: Sequence[Detections],
    crs: str | None,
    meta: Mapping[str, str],
    calibration: "os.PathLike[str] | str | Calibration | None",
) -> Document:
    """Of parts whose classes are still labels."""
    codes: dict[str, int] = {}
    named = []
    for part in parts:
        classes = [codes.setdefault(unlisted_name(label), len(codes)) for label in part.names]
        named.append(replace(part, classes=np.array(classes, np.int32)[part.classes]))
    found = replace(named[0], names=list(codes)) if len(named) == 1 else joined(named, list(codes))
    if found.scores is not None and not found.scores.all():
        found = found.take(np.flatnonzero(found.scores))
    sheet = Sheet([Heading(id, origin, meta or None)], np.array([len(found)]), crs, found)
    return documents_of(sheet, loaded(calibration))[0]


def without_advice(message: str) -> str:
    return _ADVICE.sub("", message)
