"""A query put to the truth, and to the rival that anyone can write: cut at a score, then join."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from prtkq_stream.calibration.candidates import Flags, Floats, Integers
from prtkq_stream.evaluation.boxes import Boxes
from prtkq_stream.evaluation.matching import MatchRule, Overlaps
from prtkq_stream.evaluation.neighbours import pairs_within, reach_of
from prtkq_stream.evaluation.ranking import Ranking
from prtkq_stream.export.matching import has_keyword
from prtkq_stream.keywords import Keyword
from prtkq_stream.query import Near
from prtkq_stream.sources.detections.model import ANY_CLASS

CUTS = (0.01, 0.02, *(step / 20 for step in range(1, 20)), 0.98, 0.99)


class Scene(NamedTuple):
    """The labelled images."""

    found: Boxes
    truth: Boxes
    roots: Sequence[Mapping[str, str]]
    """Each image's attributes."""
    rule: MatchRule


class Question(Protocol):
    undecided: int
    """Cases that the truth cannot settle, since they turn on something ignored."""

    def rank(self, values: Floats) -> Ranking: ...

    def best_join(self) -> tuple[Ranking, float | None]:
        """Every cut at once, with the best cut for what must be absent, if anything must."""


class ImageQuestion:
    """Which images hold every keyword? Values are by image."""

    def __init__(self, scene: Scene, keywords: Sequence[Keyword]) -> None:
        found, truth, images = scene.found, scene.truth, len(scene.roots)
        self._join = np.ones(images)
        self._surely, maybe = np.ones(images, bool), np.ones(images, bool)
        for keyword in keywords:
            ours, theirs = found.take(_have(found, keyword)), truth.take(_have(truth, keyword))
            self._join = np.minimum(self._join, _nth_best(ours.images, ours.scores, 1, images))
            self._surely &= np.isin(np.arange(images), theirs.images[~theirs.is_ignored])
            maybe &= np.isin(np.arange(images), theirs.images)
        self._decided = self._surely | ~maybe
        self.undecided = int((~self._decided).sum())

    def rank(self, values: Floats) -> Ranking:
        return Ranking(values * self._decided, self._surely, int(self._surely.sum()))

    def best_join(self) -> tuple[Ranking, None]:
        return self.rank(self._join), None


class NearQuestion:
    """Which subjects have such neighbours? Values are by row of the scene's detections."""

    def __init__(self, scene: Scene, near: Near, bbox: Sequence[float] | None = None) -> None:
        found, truth = scene.found, scene.truth
        self._size = len(found)
        ours = _Subjects(found, _have(found, near.subject) & found.touch(bbox), near, scene)
        self._rows, self._own = ours.rows, found.scores[ours.rows]
        self._wanted = np.min(
            [np.ones(len(ours.rows)), *(ours.nth_best(*w) for w in near.wanted)], 0
        )
        unwanted = [ours.nth_best(keyword, 1) for keyword in near.unwanted]
        self._unwanted = np.max(unwanted, axis=0) if unwanted else None

        theirs = _Subjects(truth, _have(truth, near.subject) | _unlabelled(truth), near, scene)
        surely, maybe = theirs.qualify()
        counted = ~theirs.boxes.is_ignored & theirs.boxes.touch(bbox)
        self.undecided = int((counted & maybe & ~surely).sum())
        self._true_answers = int((counted & surely).sum())
        targets = theirs.boxes.ignoring(~(counted & surely)).take(maybe | theirs.boxes.is_area)
        self._overlaps = Overlaps.of(ours.boxes, targets, scene.rule)

    def rank(self, values: Floats) -> Ranking:
        values = values[self._rows]
        right, counted = self._overlaps.judge(values)
        return Ranking(values * counted, right, self._true_answers)

    def join(self, wanted_cut: float | None = None, unwanted_cut: float | None = None) -> Ranking:
        """With no cut of their own, wanted neighbours share the subject's."""
        if wanted_cut is None:
            highest_cut = np.minimum(self._own, self._wanted)
        else:
            highest_cut = self._own * (self._wanted >= wanted_cut)
        if self._unwanted is not None and unwanted_cut is not None:
            highest_cut *= self._unwanted < unwanted_cut
        values = np.zeros(self._size)
        values[self._rows] = highest_cut
        return self.rank(values)

    def best_join(self) -> tuple[Ranking, float | None]:
        cuts = (None,) if self._unwanted is None else CUTS
        joins = ((self.join(unwanted_cut=cut), cut) for cut in cuts)
        return max(joins, key=lambda join: join[0].average_precision() or 0)


class _Subjects:
    """Some of a table's boxes, with their neighbours among all of it."""

    def __init__(self, table: Boxes, chosen: Flags, near: Near, scene: Scene) -> None:
        self.rows, self.boxes = np.flatnonzero(chosen), table.take(chosen)
        self._table, self._near = table, near
        self._reach = reach_of(self.boxes, near.distance, scene.roots)

    def nth_best(self, keyword: Keyword, n: int) -> Floats:
        subjects, neighbours = self._neighbours(_have(self._table, keyword))
        return _nth_best(subjects, self._table.scores[neighbours], n, len(self.rows))

    def qualify(self) -> tuple[Flags, Flags]:
        """Whether each true object surely is an answer, and whether it may be one."""
        surely, maybe = np.ones(len(self.rows), bool), np.ones(len(self.rows), bool)
        for keyword, n in self._near.wanted:
            least, most = self._counts(keyword)
            surely, maybe = surely & (least >= n), maybe & (most >= n)
        for keyword in self._near.unwanted:
            least, most = self._counts(keyword)
            surely, maybe = surely & (most == 0), maybe & (least == 0)
        return surely, maybe

    def _counts(self, keyword: Keyword) -> tuple[Floats, Floats]:
        table = self._table
        subjects, neighbours = self._neighbours(_have(table, keyword) | _unlabelled(table))
        least, most = np.zeros((2, len(self.rows)))
        np.add.at(least, subjects, ~table.is_ignored[neighbours])
        np.add.at(most, subjects, np.where(table.is_area[neighbours], np.inf, 1))
        return least, most

    def _neighbours(self, among: Flags) -> tuple[Integers, Integers]:
        subjects, others = pairs_within(self.boxes, self._reach, self._table.take(among))
        neighbours = np.flatnonzero(among)[others]
        distinct = self.rows[subjects] != neighbours
        return subjects[distinct], neighbours[distinct]


def _have(boxes: Boxes, keyword: Keyword) -> Flags:
    return boxes.named(lambda name: has_keyword(name, keyword))


def _unlabelled(truth: Boxes) -> Flags:
    return truth.named(lambda name: name == ANY_CLASS)


def _nth_best(groups: Integers, scores: Floats, n: int, count: int) -> Floats:
    """For each of `count` groups; 0 where it has fewer than n."""
    ordered = scores[np.lexsort((-scores, groups))]
    sizes = np.bincount(groups, minlength=count)
    best = np.zeros(count)
    best[sizes >= n] = ordered[(np.cumsum(sizes) - sizes + n - 1)[sizes >= n]]
    return best
