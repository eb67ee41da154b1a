"""Every answer of every query: the exact algorithms agree, and the approximate one is near."""

from collections.abc import Iterator, Sequence
from itertools import groupby, product
from operator import itemgetter
from statistics import fmean, harmonic_mean

from benchmarks.comparison import difference, places
from benchmarks.corpora import QUERIED, Bench, Corpus
from benchmarks.findings import Findings, Row, at_least, at_most
from benchmarks.queries import THRESHOLDS, variants

_APPROXIMATE_THRESHOLDS = (0.3, 0.5, 0.7)


def run(bench: Bench) -> Findings:
    samples = [sample for corpus in QUERIED for sample in _compare(bench, corpus)]
    faults = [fault for sample in samples for fault in sample["faults"]]
    agreement = [
        _agreement(corpus, list(group)) for corpus, group in groupby(samples, itemgetter("corpus"))
    ]
    quality = [
        {"corpus": corpus, "threshold": threshold} | _quality(list(group))
        for (corpus, threshold), group in groupby(samples, itemgetter("corpus", "threshold"))
        if threshold in _APPROXIMATE_THRESHOLDS
    ]
    tables = {
        "Baseline, pi and bounds-only at thresholds 0.2 to 0.7": agreement,
        "Approximate against exact (precision and recall are means over the queries)": quality,
    }
    targets = [
        at_most("results of pi or bounds-only that differ from the baseline's", len(faults), 0),
        at_least("approximate F, worst corpus and threshold", min(r["F"] for r in quality), 0.9),
    ]
    return Findings(tables, targets, faults, samples)


def _compare(bench: Bench, corpus: Corpus) -> Iterator[Row]:
    with bench.open_index(corpus) as index:
        for threshold, query in product(THRESHOLDS, bench.queries[corpus.family]):
            asked = variants(query.keywords, threshold, limit=0)
            exact = index.search(asked["baseline"])
            sample: Row = {
                "corpus": corpus.name,
                "query": query.name,
                "threshold": threshold,
                "answers": exact.total,
                "faults": [
                    f"{name} on {corpus.name}, {query.name} at {threshold}: {fault}"
                    for name in ("pi", "bounds-only")
                    if (fault := difference(index.search(asked[name]), exact))
                ],
            }
            if threshold in _APPROXIMATE_THRESHOLDS:
                guess = index.search(asked["approximate"])
                sample |= {
                    "returned": guess.total,
                    "right": len(places(guess) & places(exact)),
                    "estimated": guess.stats.estimated,
                    "decisions": guess.stats.pruned + guess.stats.output + guess.stats.computed,
                }
            yield sample


def _agreement(corpus: str, samples: Sequence[Row]) -> Row:
    return {
        "corpus": corpus,
        "queries × thresholds": len(samples),
        "answers compared": sum(sample["answers"] for sample in samples),
        "differences": sum(len(sample["faults"]) for sample in samples),
    }


def _quality(samples: Sequence[Row]) -> Row:
    precision, recall = _mean_share(samples, "returned"), _mean_share(samples, "answers")
    return {
        "exact answers": sum(sample["answers"] for sample in samples),
        "precision": precision,
        "recall": recall,
        "F": harmonic_mean([precision, recall]),
        "decisions": sum(sample["decisions"] for sample in samples),
        "resting on an estimate": sum(sample["estimated"] for sample in samples),
    }


def _mean_share(samples: Sequence[Row], whole: str) -> float:
    """A query with nothing to count is left out, rather than scored as perfect."""
    return fmean([sample["right"] / sample[whole] for sample in samples if sample[whole]] or [0])
