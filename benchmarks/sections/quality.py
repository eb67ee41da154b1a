"""Queries against cut-then-join on labelled detections, through the product itself.

A calibration is fitted on every other sequence of images, the rest are indexed with it, and the
index is asked. Then the halves change places. The join gets every favour: it runs on the files'
own boxes and on those that indexing keeps, and its best cuts are chosen on the judged half.
"""

import logging
import shutil
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import combinations, permutations, product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

from benchmarks.corpora import Bench
from benchmarks.findings import Findings, Row, at_least, at_most
from prtkq_stream import Index, Query
from prtkq_stream.errors import PrtkqError
from prtkq_stream.evaluation.boxes import Boxes
from prtkq_stream.evaluation.calibrating import calibrate
from prtkq_stream.evaluation.questions import CUTS, NearQuestion, Question, Scene
from prtkq_stream.evaluation.ranking import Ranking
from prtkq_stream.evaluation.trial import Trial
from prtkq_stream.evaluation.truth import Truth, read_all
from prtkq_stream.sources.options import InputOptions

MOST_CALIBRATION_ERROR = 0.06
# Average precision over fewer true answers is mostly noise.
_LEAST_TRUE_ANSWERS = 20
_FEW_IMAGES = 50
_PAIRS = "A B --within"
_FULL, _FEW, _RAW = "calibrated", f"calibrated on {_FEW_IMAGES} images", "raw scores"


class _Set(NamedTuple):
    name: str
    detections: Path
    truth: Path
    sequence: Callable[[Path], str]
    within: int
    least_gain: float


class _Outcome(NamedTuple):
    """Of one query on one half. Joins are average precisions, for each table of boxes."""

    ranking: Ranking
    joins: Sequence[float]
    best_joins: Sequence[float]

    @property
    def is_telling(self) -> bool:
        return self.ranking.true_answers >= _LEAST_TRUE_ANSWERS


def run(bench: Bench) -> Findings:
    findings = Findings({"Ranking and calibration against cut-then-join": []})
    (rows,) = findings.tables.values()
    logging.disable(logging.WARNING)  # that few images make a rough calibration, for one
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.NOTSET)
        for data in _sets(bench.sources["labelled"], stack.enter_context(bench.temporary())):
            outcomes = _both_rounds(data, bench)
            by_kind = {kind: _row(data, *kind, found) for kind, found in outcomes.items()}
            rows += by_kind.values()
            pairs = by_kind[_PAIRS, _FULL]
            findings.targets += [
                at_least(f"{data.name}: mAP ÷ the join's", pairs["÷ join"], data.least_gain),
                at_most(f"{data.name}: calibration error", pairs["error"], MOST_CALIBRATION_ERROR),
            ]
    return findings


def _sets(labelled: Path, scratch: Path) -> Iterator[_Set]:
    drone = labelled / "visdrone"
    yield _Set(
        "VisDrone", drone / "predictions", drone / "annotations", lambda f: f.name[:7], 30, 1.2
    )
    with zipfile.ZipFile(labelled / "voc" / "voc.zip") as archive:
        archive.extractall(scratch)
    for name, least_gain in (("CenterNet", 1.02), ("YOLOX", 0.99)):
        yield _Set(name, scratch / name.lower(), scratch / "ground-truth", str, 20, least_gain)


def _both_rounds(data: _Set, bench: Bench) -> dict[tuple[str, str], list[_Outcome]]:
    files = sorted(data.detections.iterdir())
    files = files[: bench.scaled(len(files))]
    sequences = {name: n for n, name in enumerate(dict.fromkeys(map(data.sequence, files)))}
    halves = [[f for f in files if sequences[data.sequence(f)] % 2 == half] for half in (0, 1)]
    outcomes = defaultdict(list)
    for fitted, judged in (halves, halves[::-1]):
        with bench.temporary() as folder:
            for kind, method, outcome in _round(data, fitted, judged, folder):
                outcomes[kind, method].append(outcome)
    return outcomes


def _round(
    data: _Set, fitted: list[Path], judged: list[Path], folder: Path
) -> Iterator[tuple[str, str, _Outcome]]:
    options = InputOptions()
    source, truth = _gathered(data, judged, folder / "judged")
    few = fitted[:: max(1, len(fitted) // _FEW_IMAGES)][:_FEW_IMAGES]
    with ExitStack() as stack:
        trials = {}
        for method, files in ((_FULL, fitted), (_FEW, few), (_RAW, None)):
            calibration = None
            if files:
                detections, labels = _gathered(data, files, folder / method)
                calibration = calibrate([detections], options, labels).calibration
            index = stack.enter_context(Index.open(folder / f"{method}.idx", writable=True))
            index.add(source, calibration=calibration)
            trials[method] = Trial(index, truth)
        trial, images = trials[_FULL], read_all([source], options)
        in_files = trial.scene._replace(found=Boxes.of([images[id].detections for id in trial.ids]))
        for kind, query in _queries(trial.scene, data.within):
            question = trial.question(query)
            ranking = question.rank(trial.probabilities(query))
            outcome_of_joins = _with_joins(ranking, question, query, in_files)
            yield kind, _FULL, outcome_of_joins
            for method in (_FEW, _RAW) if kind == _PAIRS else ():
                other = trials[method]
                ranking = other.question(query).rank(other.probabilities(query))
                yield kind, method, outcome_of_joins._replace(ranking=ranking)


def _gathered(data: _Set, files: Sequence[Path], folder: Path) -> tuple[str, Truth]:
    """Some images' detections and their truth, in folders of their own."""
    for side, source in (("detections", data.detections), ("truth", data.truth)):
        (folder / side).mkdir(parents=True)
        for file in files:
            shutil.copyfile(source / file.name, folder / side / file.name)
    return str(folder / "detections"), Truth([str(folder / "truth")])


def _queries(scene: Scene, within: int) -> Iterator[tuple[str, Query]]:
    names = sorted(set(scene.found.names) & set(scene.truth.names))
    for a, b in permutations(names, 2):
        yield _PAIRS, Query([a, b], within=within, whole=True)
        yield "A --without B --within", Query([a], within=within, without=[b], whole=True)
    for a, b in product(names, names):
        yield "A B B --within", Query([a, b, b], within=within, whole=True)
    for a, b in combinations(names, 2):
        yield "A B --per image", Query([a, b], per="image", whole=True)


def _with_joins(ranking: Ranking, question: Question, query: Query, in_files: Scene) -> _Outcome:
    if ranking.true_answers < _LEAST_TRUE_ANSWERS:
        return _Outcome(ranking, (), ())
    if not (query.near and isinstance(question, NearQuestion)):
        join = [_precision(question.best_join()[0])]
        return _Outcome(ranking, join, join)
    questions = (question, NearQuestion(in_files, query.near))
    joins = [_precision(each.best_join()[0]) for each in questions]
    cuts = CUTS if query.near.wanted else ()
    best_joins = [
        max([join, *(_precision(each.join(wanted_cut=cut)) for cut in cuts)])
        for each, join in zip(questions, joins, strict=True)
    ]
    return _Outcome(ranking, joins, best_joins)


def _row(data: _Set, kind: str, method: str, outcomes: Sequence[_Outcome]) -> Row:
    telling = [outcome for outcome in outcomes if outcome.is_telling]
    if not telling:
        raise PrtkqError(f"{data.name}: too few images to judge {kind}; raise --scale")
    ours = mean(_precision(outcome.ranking) for outcome in telling)
    join = float(np.mean([outcome.joins for outcome in telling], axis=0).max())
    best_join = float(np.mean([outcome.best_joins for outcome in telling], axis=0).max())
    return {
        "set": data.name,
        "query": f"`{kind}`",
        "index": method,
        "queries": len(telling),
        "mAP": ours,
        "join": join,
        "÷ join": ours / join,
        "÷ join, cuts apart": ours / best_join,
        # Choosing queries by their true answers would choose those that understate.
        "error": _pooled_error(outcomes),
        "error, these queries": _pooled_error(telling),
    }


def _precision(ranking: Ranking) -> float:
    return ranking.average_precision() or 0


def _pooled_error(outcomes: Sequence[_Outcome]) -> float | None:
    values = np.concatenate([outcome.ranking.values for outcome in outcomes])
    right = np.concatenate([outcome.ranking.right for outcome in outcomes])
    return Ranking(values, right, 0).calibration_error()
