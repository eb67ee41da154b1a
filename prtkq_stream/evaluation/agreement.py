"""Notices detections and truth that are not about the same things, which would pass for errors."""

import logging
from collections import Counter

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.evaluation.boxes import Boxes
from prtkq_stream.evaluation.matching import Overlaps
from prtkq_stream.evaluation.truth import examples

# Fewer cases than this prove no mismatch.
_TELLING = 20
# The weakest detectors do far better than these shares, and chance does no better.
_LEAST_FOUND = 0.02
_LEAST_AGREEING = 0.25
_LEAST_AGREEING_IN_A_CLASS = 0.1
_MOST_OUTSIDE = 0.4

log = logging.getLogger(__name__)


def check_agreement(overlaps: Overlaps, is_limited: bool) -> None:
    """`overlaps` is of all classes. `is_limited` if the user has said which area is labelled."""
    found, truth = overlaps.found, overlaps.truth
    pairs = np.flatnonzero(~truth.is_ignored[overlaps.true_rows])
    pairs = pairs[np.argsort(-found.scores[overlaps.rows[pairs]], kind="stable")]
    best = pairs[np.unique(overlaps.true_rows[pairs], return_index=True)[1]]
    if not len(found) or truth.is_ignored.all():
        lacking = "true objects" if len(found) else "detections"
        raise DocumentError(f"the images that both sides name have no {lacking}")
    _check_places(found, truth.take(~truth.is_ignored), len(best))
    keys, true_keys = overlaps.class_keys()
    _check_classes(Counter(zip(keys[best], true_keys[best], strict=True)))
    if len(best) and not is_limited:
        strong = found.scores >= np.median(found.scores[overlaps.rows[best]])
        _check_coverage(found.take(strong), truth)


def _check_places(found: Boxes, truth: Boxes, matched: int) -> None:
    if len(truth) < _TELLING or matched > _LEAST_FOUND * len(truth):
        return
    advice = "they must be of the same images, in the same units"
    if any((boxes.bounds[:, :2] == boxes.bounds[:, 2:]).all() for boxes in (found, truth)):
        advice = "for points, say with --match-distance how far off a right one may be"
    raise DocumentError(
        f"only {matched:,} of {len(truth):,} true objects have a detection on them. The detections "
        f"span {_extent(found)} and the truth {_extent(truth)}; {advice}"
    )


def _extent(boxes: Boxes) -> str:
    (xmin, ymin), (xmax, ymax) = boxes.bounds[:, :2].min(axis=0), boxes.bounds[:, 2:].max(axis=0)
    return f"({xmin:g}, {ymin:g}) to ({xmax:g}, {ymax:g})"


def _check_classes(confusion: Counter[tuple[str, str]]) -> None:
    """`confusion` counts the best detection on each true object, by its class and the true one."""
    totals: Counter[str] = Counter()
    usually: dict[str, str] = {}
    for (key, true_key), count in confusion.most_common():
        totals[key] += count
        usually.setdefault(key, true_key)
    agreeing = sum(confusion[key, key] for key in totals)
    if totals.total() >= _TELLING and agreeing < _LEAST_AGREEING * totals.total():
        wrong = [f"{key} on {true_key}" for key, true_key in usually.items() if key != true_key]
        raise DocumentError(
            f"the classes do not match: detections lie on true objects of other classes, as "
            f"{examples(wrong)}. Name both sides' classes alike, with --classes and --first-class "
            "for the detections, or --truth-classes and --truth-first-class"
        )
    for key, total in totals.items():
        if total >= _TELLING and confusion[key, key] < _LEAST_AGREEING_IN_A_CLASS * total:
            log.warning(
                "detections of %r lie mostly on true objects of %r; if these are one class, "
                "name them alike",
                key,
                usually[key],
            )


def _check_coverage(strong: Boxes, truth: Boxes) -> None:
    images = int(max(strong.images.max(), truth.images.max())) + 1
    low, high = np.full((images, 2), np.inf), np.full((images, 2), -np.inf)
    np.minimum.at(low, truth.images, truth.bounds[:, :2])
    np.maximum.at(high, truth.images, truth.bounds[:, 2:])
    strong = strong.take(np.bincount(truth.images, minlength=images)[strong.images] >= _TELLING)
    beyond = (strong.bounds[:, 2:] < low[strong.images]) | (
        strong.bounds[:, :2] > high[strong.images]
    )
    if len(strong) >= _TELLING and (outside := beyond.any(axis=1).mean()) > _MOST_OUTSIDE:
        log.warning(
            "%.0f%% of the strong detections lie outside the area that has labels, and count as "
            "wrong; if only a part was labelled, name it with --bbox",
            100 * outside,
        )
