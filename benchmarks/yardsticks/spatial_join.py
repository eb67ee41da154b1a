"""Cut at a score, then join by distance with shapely: the rival of a near query, at its quickest.

All that can be done before the query is. The images lie side by side on one plane, so that a join
is a single call, and each class is already cut and in an R-tree of its own.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from benchmarks.timing import seconds
from prtkq_stream import Index

_IMAGES_APART = 100_000
_IMAGES_IN_A_ROW = 32


class _Object(NamedTuple):
    document: str
    dewey: str
    score: float
    shape: shapely.Geometry


class _Class(NamedTuple):
    objects: list[_Object]
    scores: NDArray[np.float64]
    tree: shapely.STRtree


def read_objects(index: Index) -> dict[str, list[_Object]]:
    """By class. They are the index's own, so that both sides have had duplicates removed."""
    by_name = defaultdict(list)
    for number, id in enumerate(index.documents()):
        offset = _IMAGES_APART * np.array(divmod(number, _IMAGES_IN_A_ROW))
        for element in index.elements(id):
            if element.tag == "object":
                shape = _shape(element.attributes, offset)
                by_name[element.text].append(_Object(id, element.dewey, element.probability, shape))
    return by_name


class SpatialJoin:
    def __init__(self, objects: dict[str, list[_Object]], cut: float) -> None:
        self._cut = cut
        self._classes: dict[str, _Class] = defaultdict(lambda: _as_class([]))
        for name, members in objects.items():
            self._classes[name] = _as_class([found for found in members if found.score >= cut])

    def quickest(self, subject: str, neighbour: str, within: float) -> Callable[[], object]:
        """The join as a call, asked from whichever side is the quicker."""
        calls = [partial(self.top, subject, neighbour, within, side) for side in (True, False)]
        return min(calls, key=lambda call: min(seconds(call), seconds(call)))

    def top(
        self, subject: str, neighbour: str, within: float, from_subjects: bool
    ) -> tuple[int, NDArray[np.intp]]:
        """How many subjects have a neighbour, and the best ten by the lesser score of a pair."""
        subjects, neighbours = self._classes[subject], self._classes[neighbour]
        if from_subjects:
            left, right = _pairs(subjects, neighbours, within)
        else:
            right, left = _pairs(neighbours, subjects, within)
        best = np.zeros(len(subjects.scores))
        np.maximum.at(best, left, neighbours.scores[right])
        ranks = -np.minimum(best, subjects.scores)
        ten = np.argpartition(ranks, 10)[:10] if len(ranks) > 10 else np.arange(len(ranks))
        return int(np.count_nonzero(best)), ten[np.argsort(ranks[ten])]

    def surely_answers(self, subject: str, neighbour: str, within: float) -> set[tuple[str, str]]:
        """The subjects that reach the cut with one neighbour alone, which is not their rival."""
        subjects, neighbours = self._classes[subject], self._classes[neighbour]
        left, right = _pairs(subjects, neighbours, within)
        strong = subjects.scores[left] * neighbours.scores[right] >= self._cut
        pairs = zip(left[strong], right[strong], strict=True)
        found = [(subjects.objects[one], neighbours.objects[other]) for one, other in pairs]
        return {one[:2] for one, other in found if _parent(one) != _parent(other)}


def _parent(found: _Object) -> tuple[str, str]:
    """Rivals share theirs."""
    return found.document, found.dewey.rpartition(".")[0]


def _shape(attributes: dict[str, str], offset: NDArray[np.int_]) -> shapely.Geometry:
    text = attributes.get("polygon") or attributes["bbox"]
    corners = np.array(text.split(), float).reshape(-1, 2) + offset
    return shapely.Polygon(corners) if len(corners) > 2 else shapely.box(*corners.ravel())


def _as_class(objects: list[_Object]) -> _Class:
    scores = np.array([found.score for found in objects])
    return _Class(objects, scores, shapely.STRtree([found.shape for found in objects]))


def _pairs(asking: _Class, asked: _Class, within: float) -> NDArray[np.intp]:
    if not asking.objects:
        return np.empty((2, 0), np.intp)
    return asked.tree.query(asking.tree.geometries, predicate="dwithin", distance=within)
