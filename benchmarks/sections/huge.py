"""One document as large as the paper's largest, built and queried once, then deleted."""

import shutil
from functools import partial
from pathlib import Path

import click

from benchmarks.corpora import MB, Bench, Corpus
from benchmarks.findings import Findings, at_most
from benchmarks.processes import index_command, run_watched
from benchmarks.queries import BenchQuery, variants
from benchmarks.sections.growth import MEMORY_LIMIT_MB, build_row
from benchmarks.timing import warm_seconds
from prtkq_stream import Index, Result

_MEGABYTES = 5900
_CORPUS = Corpus("dblp", _MEGABYTES)
_THRESHOLD = 0.5


def run(bench: Bench) -> Findings:
    needed = 4 * bench.scaled(_MEGABYTES * MB)
    if shutil.disk_usage(bench.scratch).free < needed:
        raise click.ClickException(f"{needed / 1e9:.0f} GB must be free; choose another --work")
    findings = Findings()
    with bench.temporary() as folder:
        source = bench.file(_CORPUS, folder)
        cost = run_watched(index_command(source, folder / "index"))
        built = build_row(_CORPUS, source, folder / "index", [cost])
        findings.tables["The largest document"] = [built]
        for query in bench.queries[_CORPUS.family]:
            _ask(folder / "index", 2 * source.stat().st_size, query, findings)
    peak = built["peak memory, MB"]
    findings.targets.append(at_most(f"peak memory for {_CORPUS.name}, MB", peak, MEMORY_LIMIT_MB))
    return findings


def _ask(folder: Path, ample_bytes: int, query: BenchQuery, findings: Findings) -> None:
    asked = variants(query.keywords, _THRESHOLD)
    with Index.open(folder) as index:
        first, again = (index.search(asked["pi"]) for _ in range(2))
    with Index.open(folder, cache_bytes=ample_bytes) as index:
        calls = {name: partial(index.search, asked[name]) for name in ("pi", "baseline")}
        if _outline(first) != _outline(calls["baseline"]()):
            findings.faults.append(f"pi on {_CORPUS.name}, {query.name}: not the baseline's result")
        took = warm_seconds(calls, rounds=3)
    findings.tables.setdefault(f"Its queries at {_THRESHOLD}", []).append(
        {
            "query": " ".join(query.keywords),
            "answers": first.total,
            "first pi, s": first.stats.seconds,
            "again with the default cache, s": again.stats.seconds,
            "pi with an ample cache, ms": 1000 * took["pi"],
            "baseline ÷ pi": took["baseline"] / took["pi"],
        }
    )


def _outline(result: Result) -> tuple[int, list[str]]:
    return result.total, [answer.dewey for answer in result.answers]
