"""One document as large as the paper's largest: its build, and first queries."""

import shutil
from pathlib import Path

import click

from benchmarks.asking import CACHE_BYTES
from benchmarks.corpora import MB, Bench, Corpus
from benchmarks.findings import Findings, at_most
from benchmarks.first_queries import compare
from benchmarks.processes import index_command, run_watched
from benchmarks.queries import BenchQuery, variants
from benchmarks.sections.growth import MEMORY_LIMIT_MB, build_row
from benchmarks.yardsticks.plain_search import plain_index
from prtkq_stream import Index, Result

_MEGABYTES = 5900
_CORPUS = Corpus("dblp", _MEGABYTES)
_THRESHOLD = 0.5


def run(bench: Bench) -> Findings:
    needed = 3 * bench.scaled(_MEGABYTES * MB)
    if shutil.disk_usage(bench.scratch).free < needed:
        raise click.ClickException(f"{needed / 1e9:.0f} GB must be free; choose another --work")
    findings = Findings()
    source = bench.file(_CORPUS)
    with bench.temporary() as folder:
        cost = run_watched(index_command(source, folder / "index"))
        built = build_row(_CORPUS, source, folder / "index", [cost])
        findings.tables["The largest document"] = [built]
        compare(_CORPUS.name, source, folder / "index", plain_index(source, "dblp"), findings)
        for query in bench.queries[_CORPUS.family]:
            _ask(folder / "index", query, findings)
    peak = built["peak memory, MB"]
    findings.targets.append(at_most(f"peak memory for {_CORPUS.name}, MB", peak, MEMORY_LIMIT_MB))
    return findings


def _ask(folder: Path, query: BenchQuery, findings: Findings) -> None:
    asked, found = variants(query.keywords, _THRESHOLD), {}
    for algorithm in ("pi", "baseline"):
        with Index.open(folder, cache_bytes=CACHE_BYTES) as index:
            found[algorithm] = index.search(asked[algorithm])
    if _outline(found["pi"]) != _outline(found["baseline"]):
        findings.faults.append(f"pi on {_CORPUS.name}, {query.name}: not the baseline's result")
    findings.tables.setdefault(f"Its fixed queries at {_THRESHOLD}, each asked first", []).append(
        {
            "query": " ".join(query.keywords),
            "answers": found["pi"].total,
            "pi, ms": 1000 * found["pi"].stats.seconds,
            "baseline ÷ pi": found["baseline"].stats.seconds / found["pi"].stats.seconds,
        }
    )


def _outline(result: Result) -> tuple[int, list[str]]:
    return result.total, [answer.dewey for answer in result.answers]
