"""`prtkq index` as a whole process: its time against parsing alone, and its size on disk."""

import sys

from benchmarks.corpora import LARGE, MB, Bench, Corpus, bytes_on_disk
from benchmarks.findings import Findings, Row, at_most
from benchmarks.processes import index_command, run_seconds
from benchmarks.timing import take_turns
from benchmarks.yardsticks import iterparse

_TIME_LIMITS = {"dblp": 1.5, "xmark": 1.5}
_SIZE_LIMITS = {"dblp": 0.6, "xmark": 0.7}


def run(bench: Bench) -> Findings:
    rows = [_measure(bench, corpus) for corpus in LARGE]
    limits = {"prtkq index ÷ iterparse": _TIME_LIMITS, "index size ÷ source": _SIZE_LIMITS}
    targets = [
        at_most(f"{ratio}, {corpus.name}", row[ratio], limit[corpus.family])
        for ratio, limit in limits.items()
        for corpus, row in zip(LARGE, rows, strict=True)
    ]
    return Findings({"Building": rows}, targets)


def _measure(bench: Bench, corpus: Corpus) -> Row:
    source = bench.file(corpus)
    size = source.stat().st_size
    with bench.temporary() as folder:
        took = take_turns(
            {
                "iterparse": lambda: run_seconds([sys.executable, iterparse.__file__, source]),
                "index": lambda: run_seconds(index_command(source, folder / "index")),
            },
            rounds=3,
        )
        return {
            "corpus": corpus.name,
            "iterparse, s": took["iterparse"],
            "prtkq index, s": took["index"],
            "MB/s": size / MB / took["index"],
            "prtkq index ÷ iterparse": took["index"] / took["iterparse"],
            "index size ÷ source": bytes_on_disk(folder) / size,
        }
