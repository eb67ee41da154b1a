"""Warm queries for the top ten with an exact total: each algorithm, and Tantivy."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from statistics import geometric_mean

from benchmarks.corpora import LARGE, MB, QUERIED, Bench, Corpus
from benchmarks.findings import Findings, Row, Target, at_least, at_most
from benchmarks.queries import THRESHOLDS, variants
from benchmarks.timing import warm_seconds
from benchmarks.yardsticks.plain_search import PlainSearch


def run(bench: Bench) -> Findings:
    samples = [sample for corpus in QUERIED for sample in _measure(bench, corpus)]
    large = [sample for sample in samples if sample["corpus"] in {c.name for c in LARGE}]
    tables = {
        "Query time by corpus (geometric means over queries and thresholds)": [
            {"corpus": corpus} | _summary(list(group))
            for corpus, group in groupby(samples, itemgetter("corpus"))
        ],
        "Query time by query (geometric means over thresholds; * keywords rarely meet)": [
            {"corpus": corpus, "query": query + "*" * rarely} | _summary(list(group))
            for (corpus, query, rarely), group in groupby(
                large, itemgetter("corpus", "keywords", "rarely meet")
            )
        ],
    }
    return Findings(tables, _targets(large), samples=samples)


def _measure(bench: Bench, corpus: Corpus) -> Iterator[Row]:
    file = bench.file(corpus)
    plain = PlainSearch(file, corpus.family)
    with bench.open_index(corpus) as index:
        for query in bench.queries[corpus.family]:
            plain_search = plain.prepare(query.keywords)
            for threshold in THRESHOLDS:
                asked = variants(query.keywords, threshold)
                calls: dict[str, Callable[[], object]] = {
                    name: partial(index.search, variant) for name, variant in asked.items()
                }
                index.search(asked["pi"])  # lists are decoded when a query comes again
                result = index.search(asked["pi"])
                yield {
                    "corpus": corpus.name,
                    "MB": file.stat().st_size / MB,
                    "query": query.name,
                    "keywords": " ".join(query.keywords),
                    "rarely meet": query.rarely_meet,
                    "threshold": threshold,
                    "answers": result.total,
                    "pruned": result.stats.pruned,
                    "output": result.stats.output,
                    "computed": result.stats.computed,
                    "Tantivy hits": plain_search(),
                    "seconds": warm_seconds(calls | {"Tantivy": plain_search}),
                }


def _ratios(samples: Sequence[Row], over: str, under: str) -> list[float]:
    return [sample["seconds"][over] / sample["seconds"][under] for sample in samples]


def _summary(samples: Sequence[Row]) -> Row:
    def ratio(over: str, under: str) -> float:
        return geometric_mean(_ratios(samples, over, under))

    return {
        "pi, ms": 1000 * geometric_mean(sample["seconds"]["pi"] for sample in samples),
        "baseline ÷ pi": ratio("baseline", "pi"),
        "its lowest": min(_ratios(samples, "baseline", "pi")),
        "pi ÷ Tantivy": ratio("pi", "Tantivy"),
        "its highest": max(_ratios(samples, "pi", "Tantivy")),
        "bounds-only ÷ pi": ratio("bounds-only", "pi"),
        "approximate ÷ pi": ratio("approximate", "pi"),
    }


def _targets(large: Sequence[Row]) -> list[Target]:
    overall = _summary(large)
    targets = [
        at_least("baseline ÷ pi, large corpora, geometric mean", overall["baseline ÷ pi"], 16),
        at_most("pi ÷ baseline, worst query and threshold", 1 / overall["its lowest"], 1.1),
        at_most("pi ÷ Tantivy, large corpora, geometric mean", overall["pi ÷ Tantivy"], 2),
        at_most("pi ÷ Tantivy, worst query and threshold", overall["its highest"], 6),
    ]
    if apart := [sample for sample in large if sample["rarely meet"]]:
        gain = _summary(apart)["baseline ÷ pi"]
        targets.insert(1, at_least("baseline ÷ pi where keywords rarely meet", gain, 10))
    return targets
