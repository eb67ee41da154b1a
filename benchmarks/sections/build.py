"""`prtkq index` as a whole process: its time against parsing alone, and its size on disk."""

import sys

from benchmarks.corpora import LARGE, MB, Bench, Corpus, bytes_on_disk
from benchmarks.findings import Findings, Row, at_most
from benchmarks.processes import index_command, run_seconds
from benchmarks.timing import take_turns
from benchmarks.yardsticks import iterparse


def run(bench: Bench) -> Findings:
    rows = [_measure(bench, corpus) for corpus in LARGE]
    targets = [
        at_most(f"{ratio}, {row['corpus']}", row[ratio], limit)
        for ratio, limit in (("prtkq index ÷ iterparse", 3), ("index size ÷ source", 2))
        for row in rows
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
