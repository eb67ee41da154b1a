"""An image's detections, read back from an index."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from prtkq_stream.export.places import Box, corners_of
from prtkq_stream.index import Index
from prtkq_stream.sources.detections.model import Detections, Outlines, described, starts_of


class IndexedImage(NamedTuple):
    root: Mapping[str, str]
    deweys: list[str]
    detections: Detections
    """With the detector's own scores."""


def indexed_image(index: Index, id: str) -> IndexedImage:
    root, *elements = index.elements(id)
    codes: dict[str, int] = {}
    deweys, classes, scores, bounds, polygons = [], [], [], [], []
    for element in elements:
        if element.text and (corners := corners_of(element.attributes)):
            deweys.append(element.dewey)
            classes.append(codes.setdefault(element.text, len(codes)))
            scores.append(_score(element.attributes, element.probability))
            bounds.append(Box.around(corners))
            polygons.append(corners if "polygon" in element.attributes else [])
    outlines = Outlines(
        np.array(bounds).reshape(-1, 4),
        np.array([corner for polygon in polygons for corner in polygon]).reshape(-1, 2),
        starts_of([len(polygon) for polygon in polygons]),
    )
    detections = described(outlines, list(codes), np.array(classes, np.int32), np.array(scores))
    return IndexedImage({"name": id} | root.attributes, deweys, detections)


def _score(attributes: Mapping[str, str], probability: float) -> float:
    # Any XML may use the name for something else.
    try:
        score = float(attributes["score"])
    except (KeyError, ValueError):
        return probability
    return score if 0 < score <= 1 else probability
