"""Puts queries to an index's labelled images, and judges the answers."""

import glob
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from prtkq_stream.calibration.candidates import Floats
from prtkq_stream.errors import QueryError
from prtkq_stream.evaluation.agreement import check_agreement
from prtkq_stream.evaluation.boxes import Boxes
from prtkq_stream.evaluation.indexed import indexed_image
from prtkq_stream.evaluation.matching import Overlaps
from prtkq_stream.evaluation.questions import ImageQuestion, NearQuestion, Question, Scene
from prtkq_stream.evaluation.ranking import Ranking
from prtkq_stream.evaluation.truth import Truth, examples
from prtkq_stream.export.matching import has_keyword
from prtkq_stream.index import Index
from prtkq_stream.limits import MIN_THRESHOLD
from prtkq_stream.query import Query
from prtkq_stream.result import Answer

_THRESHOLDS = tuple(step / 10 for step in range(1, 10))
_AMPLE_ANSWERS = 30
# With fewer than one image in this many labelled, asking each is quicker than describing all.
_SPARSE = 20

log = logging.getLogger(__name__)


class Evaluation(NamedTuple):
    query: Query
    images: int
    undecided: int
    stated: Ranking
    join: Ranking
    join_cut: float | None
    """The score from which the join takes an unwanted neighbour to be there."""

    @property
    def thresholds(self) -> list[float]:
        return sorted({*_THRESHOLDS, self.query.threshold})

    def to_dict(self, precision: float) -> dict[str, Any]:
        return {
            "status": "ok",
            "images": self.images,
            "true_answers": self.stated.true_answers,
            "undecided": self.undecided,
            "wanted_precision": precision,
            "query": self._figures(self.stated, precision),
            "join": self._figures(self.join, precision) | {"without_cut": self.join_cut},
        }

    def _figures(self, ranking: Ranking, precision: float) -> dict[str, Any]:
        cut = ranking.for_precision(precision)
        return {
            "average_precision": ranking.average_precision(),
            "calibration_error": ranking.calibration_error(),
            "error_by_chance": ranking.error_by_chance(),
            "thresholds": [ranking.at(threshold)._asdict() for threshold in self.thresholds],
            "for_precision": cut and cut._asdict(),
            "reliability": [band._asdict() for band in ranking.reliability()],
        }


def evaluate(index: Index, query: Query, truth: Truth) -> Evaluation:
    judged = _judgeable(query)
    trial = Trial(index, truth, judged)
    trial.check_keywords(judged)
    question = trial.question(judged)
    stated = question.rank(trial.probabilities(judged))
    if stated.true_answers < _AMPLE_ANSWERS:
        log.warning("with %d true answers, these figures are rough", stated.true_answers)
    return Evaluation(query, len(trial.ids), question.undecided, stated, *question.best_join())


class Trial:
    def __init__(self, index: Index, truth: Truth, filters: Query | None = None) -> None:
        ids = index.documents()
        true_objects, unindexed = truth.objects_in(ids)
        if unindexed:
            log.warning("left out %s labelled images that are not in the index", f"{unindexed:,}")
        if filters:
            passing = set(index.documents(where=filters.where, time=filters.time))
            true_objects = {id: objects for id, objects in true_objects.items() if id in passing}
        if not true_objects:
            raise QueryError("no labelled image passes the filters")
        self.ids = list(true_objects)
        self._index, self._is_sparse = index, len(self.ids) * _SPARSE < len(ids)
        images = [indexed_image(index, id) for id in self.ids]
        objects = [
            (id, at) for id, image in zip(self.ids, images, strict=True) for at in image.deweys
        ]
        self._object_rows = {place: row for row, place in enumerate(objects)}
        self._image_rows = {(id, "1"): row for row, id in enumerate(self.ids)}
        self.scene = Scene(
            Boxes.of([image.detections for image in images]),
            Boxes.of(list(true_objects.values())),
            [image.root for image in images],
            truth.rule,
        )
        overlaps = Overlaps.of(self.scene.found, self.scene.truth, truth.rule)
        check_agreement(overlaps, is_limited=bool(filters and filters.bbox))

    def check_keywords(self, query: Query) -> None:
        truth = self.scene.truth
        names = sorted({truth.names[code] for code in np.unique(truth.classes)} - {""})
        for keyword in (*query.parsed, *(query.near.unwanted if query.near else ())):
            if not any(has_keyword(name, keyword) for name in names):
                raise QueryError(
                    f"the truth has no {keyword.text[:80]!r} in these images, so it cannot judge "
                    f"the query; it has {examples(names, shown=20)}"
                )

    def question(self, query: Query) -> Question:
        if query.near:
            return NearQuestion(self.scene, query.near, query.bbox)
        return ImageQuestion(self.scene, query.parsed)

    def probabilities(self, query: Query) -> Floats:
        """What the index answers, at any threshold, as values for the query's question."""
        rows: Mapping[tuple[str, str], int] = self._object_rows if query.near else self._image_rows
        values = np.zeros(len(rows))
        for answer in self._answers(replace(query, threshold=MIN_THRESHOLD, limit=0)):
            if (row := rows.get((answer.document, answer.dewey))) is not None:
                values[row] = answer.probability
        return values

    def _answers(self, query: Query) -> Iterator[Answer]:
        queries: Sequence[Query] = [query]
        if self._is_sparse:
            queries = [replace(query, where={"document": glob.escape(id)}) for id in self.ids]
        warnings: dict[str, None] = {}
        for each in queries:
            result = self._index.search(each)
            warnings |= dict.fromkeys(result.warnings)
            yield from result.answers
        for warning in warnings:
            log.warning("%s", warning)


def _judgeable(query: Query) -> Query:
    """The query in a form whose answers are objects or images, which is what truth speaks of."""
    if query.per not in (None, "image"):
        raise QueryError("truth is about objects and images, so evaluate takes only --per image")
    if query.per and query.bbox:
        raise QueryError("an image is judged whole, so evaluate takes --bbox or --per, not both")
    if query.near or query.per:
        return query
    if len(query.parsed) > 1:
        raise QueryError(
            "truth cannot say whether a region is right; give --within DISTANCE to judge objects, "
            "or --per image to judge images"
        )
    return replace(query, keywords=query.keywords[:1], within=0)
