"""Near queries for the top ten and an exact total: against a spatial join, and on a large map."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.comparison import difference
from benchmarks.corpora import Bench
from benchmarks.findings import Findings, Row, at_most
from benchmarks.timing import seconds, warm_seconds
from benchmarks.yardsticks.spatial_join import SpatialJoin, read_objects
from prtkq_stream import Index, Query

_PAIRS = [
    ("ship", "harbor"),
    ("harbor", "ship"),
    ("ship", "storage-tank"),
    ("small-vehicle", "large-vehicle"),
    ("large-vehicle", "small-vehicle"),
    ("small-vehicle", "swimming-pool"),
    ("plane", "large-vehicle"),
    ("bridge", "small-vehicle"),
]
_DISTANCES = (20, 100)
_THRESHOLDS = (0.1, 0.3, 0.5)
_MAP_SIZES = (100_000, 1_000_000)
_MAP_CLASSES = ("ship", "tank", "crane", "truck")
_SPACING = 30
_MAP_QUERIES = {
    "ship tank --within 50": Query(["ship", "tank"], limit=10, within=50),
    "ship ship ship --within 100": Query(["ship"] * 3, limit=10, within=100),
    "ship --without crane --within 50": Query(["ship"], limit=10, within=50, without=["crane"]),
    "ship tank, all in reach": Query(["ship", "tank"], limit=10, within=1e9),
}


def run(bench: Bench) -> Findings:
    findings = Findings()
    with Index.open(bench.scratch / "dota.idx", writable=True) as index:
        index.add(bench.sources["dota"])
    findings.samples = list(_against_the_join(bench.scratch / "dota.idx", findings))
    for column in ("query", "threshold"):
        findings.tables[f"Near queries on DOTA results, by {column} (geometric means)"] = [
            {column: str(value)} | _summary([s for s in findings.samples if s[column] == value])
            for value in dict.fromkeys(sample[column] for sample in findings.samples)
        ]
    ratios = [sample["near ÷ join"] for sample in findings.samples]
    findings.targets += [
        at_most("near ÷ shapely's join, geometric mean", geometric_mean(ratios), 0.5),
        at_most("near ÷ shapely's join, worst query", max(ratios), 0.5),
    ]
    findings.tables["Near queries on one map"] = [
        row for size in _MAP_SIZES for row in _on_one_map(bench, bench.scaled(size))
    ]
    return findings


def _against_the_join(folder: Path, findings: Findings) -> Iterator[Row]:
    """The join of all boxes ranks by every cut at once. That of the cut boxes answers less."""
    with Index.open(folder) as index:
        objects = read_objects(index)
        joins = {cut: SpatialJoin(objects, cut) for cut in (0, *_THRESHOLDS)}
        for pair, within in product(_PAIRS, _DISTANCES):
            queries = {cut: Query(pair, cut, limit=10, within=within) for cut in _THRESHOLDS}
            calls = {f"join {cut}": join.quickest(*pair, within) for cut, join in joins.items()}
            calls |= {f"near {cut}": partial(index.search, q) for cut, q in queries.items()}
            took = warm_seconds(calls, rounds=3)
            for cut, query in queries.items():
                if fault := _fault(index, joins[cut], query):
                    findings.faults.append(f"{' '.join(query.to_arguments())}: {fault}")
                yield {
                    "query": " ".join(pair),
                    "within": within,
                    "threshold": cut,
                    "answers": index.search(query).total,
                    "first, ms": 1000 * _first_seconds(folder, query),
                    "near, ms": 1000 * took[f"near {cut}"],
                    "join, ms": 1000 * took["join 0"],
                    "near ÷ join": took[f"near {cut}"] / took["join 0"],
                    "near ÷ join of the cut boxes": took[f"near {cut}"] / took[f"join {cut}"],
                }


def _fault(index: Index, join: SpatialJoin, query: Query) -> str | None:
    everything = query.to_dict() | {"limit": 0}
    result = index.search(Query.from_dict(everything))
    baseline = index.search(Query.from_dict(everything | {"algorithm": "baseline"}))
    top = index.search(query)
    if (top.total, top.answers) != (result.total, result.answers[: query.limit]):
        return "the top ten are not the first ten of all"
    found = {(answer.document, answer.dewey) for answer in result.answers}
    subject, neighbour = query.keywords
    if lost := join.surely_answers(subject, neighbour, float(query.within or 0)) - found:
        return f"shapely finds {min(lost)}, which it lacks"
    return difference(result, baseline)


def _first_seconds(folder: Path, query: Query) -> float:
    with Index.open(folder) as index:
        return seconds(partial(index.search, query))


def _summary(samples: list[Row]) -> Row:
    def mean(column: str) -> Row:
        return {column: geometric_mean(sample[column] for sample in samples)}

    row = mean("first, ms") | mean("near, ms") | mean("join, ms") | mean("near ÷ join")
    highest = max(sample["near ÷ join"] for sample in samples)
    return row | {"its highest": highest} | mean("near ÷ join of the cut boxes")


def _on_one_map(bench: Bench, count: int) -> Iterator[Row]:
    """Boxes strewn at random, so that a larger map is no denser."""
    rng = np.random.default_rng(count)
    corners = rng.uniform(0, _SPACING * count**0.5, (count, 2)).round(1)
    boxes = np.hstack([corners, corners + rng.integers(5, 20, (count, 2))])
    classes, scores = rng.choice(_MAP_CLASSES, count), rng.uniform(0.05, 1, count).round(3)
    with bench.temporary() as folder:
        with Index.open(folder, writable=True) as index:
            index.add_detections("map", boxes, classes, scores)
        for name, query in _MAP_QUERIES.items():
            with Index.open(folder) as index:
                first = index.search(query)
                warm = warm_seconds({name: partial(index.search, query)}, rounds=3)[name]
            yield {
                "objects": count,
                "query": name,
                "answers": first.total,
                "first, ms": 1000 * first.stats.seconds,
                "warm, ms": 1000 * warm,
            }
