"""From files of detections and of truth to a calibration, and how well it does."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from prtkq_stream.calibration.candidates import Candidates, Flags, Integers, class_key
from prtkq_stream.calibration.fit import Sample, fit, held_out
from prtkq_stream.calibration.model import Calibration
from prtkq_stream.errors import DocumentError
from prtkq_stream.evaluation.agreement import check_agreement
from prtkq_stream.evaluation.boxes import Boxes
from prtkq_stream.evaluation.matching import MatchRule, Overlaps
from prtkq_stream.evaluation.ranking import Ranking
from prtkq_stream.evaluation.truth import Truth, examples, read_all
from prtkq_stream.sources.detections.layout.spots import find_spots
from prtkq_stream.sources.detections.model import Image
from prtkq_stream.sources.options import InputOptions

LEAST_RIGHT = 20
_AMPLE_RIGHT = 200
# Where this many right detections of a class are due, finding none is no accident.
_DUE = 3

log = logging.getLogger(__name__)


class Calibrated(NamedTuple):
    calibration: Calibration
    images: int
    unlabelled_images: int
    images_without_detections: int
    ignored: int
    rule: MatchRule
    before: Ranking
    after: Ranking
    """Each detection by a calibration that had not seen it."""

    def report(self) -> dict[str, Any]:
        stages = {"before": self.before, "after": self.after}
        return {
            "images": self.images,
            "detections": len(self.before.right),
            "right": self.before.true_answers,
            "ignored": self.ignored,
            "match": self.rule._asdict(),
            "calibration_error": {k: _short(v.calibration_error()) for k, v in stages.items()},
            "brier_score": {k: _short(v.squared_error()) for k, v in stages.items()},
        }


def calibrate(
    paths: Sequence[str], options: InputOptions, truth: Truth, bbox: Sequence[float] | None = None
) -> Calibrated:
    """`bbox` is the area that was labelled, if that is not all of each image."""
    images = read_all(paths, options)
    true_objects, unpaired = truth.objects_in(images)
    found, spots = _survivors([images[id] for id in true_objects])
    overlaps = Overlaps.of(found, Boxes.of(list(true_objects.values())), truth.rule)
    check_agreement(overlaps, is_limited=bbox is not None)
    right, counted = overlaps.of_equal_classes().judge(found.scores)
    counted &= found.touch(bbox)
    _check_amount(right[counted], len(true_objects))

    columns = found.classes, found.scores, found.bounds, spots, found.images
    sample = Sample.of(Candidates(found.names, *columns), right)
    counted &= ~_of_unlabelled_classes(sample, counted, overlaps.truth)
    uncalibrated = found.scores / np.maximum(np.bincount(spots, found.scores), 1)[spots]
    sample, found = sample.take(counted), found.take(counted)
    probabilities = held_out(sample, np.lexsort((found.bounds[:, 0], found.images)))
    before = Ranking(uncalibrated[counted], sample.right, int(sample.right.sum()))
    after = Ranking(probabilities, sample.right, before.true_answers)
    if after.squared_error() >= before.squared_error():
        log.warning("on held-out detections, this calibration does no better than the scores")
    counts = len(true_objects), len(images) - len(true_objects), unpaired, int((~counted).sum())
    return Calibrated(fit(sample), *counts, truth.rule, before, after)


def _survivors(images: Sequence[Image]) -> tuple[Boxes, Integers]:
    """The detections that indexing would keep, and their spots."""
    kept, spots, so_far = [], [], 0
    for image in images:
        scores = image.detections.scores
        if len(image.detections) and (scores is None or np.isnan(scores).any()):
            raise DocumentError(f"{image.origin}: it has objects with no score to calibrate")
        found = find_spots(image.detections)
        kept.append(image.detections.take(found.rows))
        spots.append(found.spots + so_far)
        so_far += len(image.detections)
    return Boxes.of(kept), np.concatenate(spots)


def _check_amount(right: Flags, images: int) -> None:
    count = int(right.sum())
    held = f"{images:,} labelled image{'s' * (images != 1)}"
    if count < LEAST_RIGHT:
        raise DocumentError(
            f"too little truth: {count} of the {len(right):,} detections in {held} are right, "
            f"and a calibration needs at least {LEAST_RIGHT}; label more images"
        )
    if count < _AMPLE_RIGHT:
        log.warning(
            "only %d detections in %s are right, so the calibration and its figures are rough; "
            "%d or more are better",
            *(count, held, _AMPLE_RIGHT),
        )


def _of_unlabelled_classes(sample: Sample, counted: Flags, truth: Boxes) -> Flags:
    """A class that the truth lacks is either absent, so that its detections are wrong, or was not
    labelled. It was not if, going by the other classes, several of them should have been right."""
    labelled = {class_key(truth.names[code]) for code in np.unique(truth.classes)}
    lacking = np.array([name not in labelled for name in sample.names])[sample.classes]
    if not (lacking & counted).any():
        return lacking
    doubtful = sample.take(lacking & counted)
    chances = doubtful.probabilities(fit(sample.take(counted & ~lacking)))
    unlabelled = np.flatnonzero(np.bincount(doubtful.classes, chances) >= _DUE)
    if len(unlabelled):
        log.warning(
            "the truth has no %s, so those detections are left out, and will get the shared curve",
            examples((sample.names[code] for code in unlabelled.tolist()), shown=10),
        )
    return np.isin(sample.classes, unlabelled)


def _short(figure: float | None) -> float | None:
    return None if figure is None else round(figure, 4)
