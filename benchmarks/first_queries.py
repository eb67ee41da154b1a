"""Queries that were never asked before, in new processes, against Tantivy."""

import json
import random
import re
import subprocess
import sys
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from benchmarks.corpora import MB
from benchmarks.findings import Findings, Row, at_most
from benchmarks.processes import PRTKQ, run_seconds
from benchmarks.records import read_records
from prtkq_stream import Index

_TITLES = 4000
_OPENINGS = 20
_STREAMED = 300
_ROUNDS = 3
_AGREEING = 10
_RATIO_LIMIT = 10
_MEMORY_LIMIT_MB = 256

Queries = Sequence[list[str]]


def title_pairs(corpus_file: Path, count: int) -> list[list[str]]:
    """Distinct pairs of words, each pair from one title. No word is left out for being common."""
    records = islice(read_records(corpus_file, "dblp"), _TITLES)
    titles = ["".join(map(str, title.itertext())) for r in records for title in r.iter("title")]
    choices = [sorted(set(re.findall(r"[a-z0-9]+", t.lower()))) for t in titles if t.isascii()]
    rng = random.Random(0)
    pairs: dict[frozenset[str], list[str]] = {}
    for words in rng.choices([words for words in choices if len(words) > 1], k=10 * count):
        pair = rng.sample(words, 2)
        pairs.setdefault(frozenset(pair), pair)
    return list(pairs.values())[:count]


def compare(name: str, corpus_file: Path, ours: Path, theirs: Path, findings: Findings) -> None:
    queries = title_pairs(corpus_file, _OPENINGS + _STREAMED)
    folders = {"prtkq": ours, "tantivy": theirs}
    rows = {
        "Open and ask once, in a new process": _open_and_ask(folders, queries[:_OPENINGS]),
        "Queries that never repeat, in a 64 MiB cache": _stream(folders, queries[_OPENINGS:]),
    }
    for title, row in rows.items():
        findings.tables.setdefault(title, []).append({"corpus": name} | row)
        what = f"{title}, {name}"
        findings.targets += [
            at_most(f"{what}: ÷ Tantivy", row["prtkq ÷ Tantivy"], _RATIO_LIMIT),
            at_most(f"{what}: memory, MB", row["peak memory, MB"], _MEMORY_LIMIT_MB),
        ]
    findings.faults += _disagreements(name, ours, queries[:_AGREEING])


def _open_and_ask(folders: dict[str, Path], queries: Queries) -> Row:
    runs = [_take_turns(folders, [words]) for words in queries]
    ours, theirs = (
        [median(r["opening"] + r["asking"][0] for r in run[engine]) for run in runs]
        for engine in folders
    )
    command = median(
        run_seconds([PRTKQ, "query", *q, "--index", folders["prtkq"]]) for q in queries
    )
    row = _summary(ours, theirs, [each for run in runs for each in run["prtkq"]])
    return row | {"the whole prtkq query, ms": 1000 * command}


def _stream(folders: dict[str, Path], queries: Queries) -> Row:
    runs = _take_turns(folders, queries)
    ours, theirs = (
        [median(times) for times in zip(*(run["asking"] for run in runs[engine]), strict=True)]
        for engine in folders
    )
    return _summary(ours, theirs, runs["prtkq"])


def _take_turns(folders: dict[str, Path], queries: Queries) -> dict[str, list[Any]]:
    runs: dict[str, list[Any]] = {engine: [] for engine in folders}
    for _ in range(_ROUNDS):
        for engine, folder in folders.items():
            command = [sys.executable, "-m", "benchmarks.asking", engine, str(folder)]
            printed = subprocess.check_output(command, input=json.dumps(queries), text=True)
            runs[engine].append(json.loads(printed))
    return runs


def _summary(ours: Sequence[float], theirs: Sequence[float], our_runs: Sequence[Any]) -> Row:
    ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
    return {
        "prtkq, ms": 1000 * geometric_mean(ours),
        "Tantivy, ms": 1000 * geometric_mean(theirs),
        "prtkq ÷ Tantivy": geometric_mean(ratios),
        "its highest": max(ratios),
        "peak memory, MB": max(run["peak"] for run in our_runs) / MB,
    }


def _disagreements(name: str, folder: Path, queries: Queries) -> list[str]:
    faults = []
    with Index.open(folder, cache_bytes=0) as index:  # so that both use the lists in place
        for words in queries:
            pi, baseline = (index.query(words, algorithm=a, limit=10) for a in ("pi", "baseline"))
            places = [[(a.document, a.dewey) for a in found.answers] for found in (pi, baseline)]
            if pi.total != baseline.total or places[0] != places[1]:
                faults.append(f"pi on {name}, {' '.join(words)}: not the baseline's result")
    return faults
