"""Awkward shapes, each at a tenth of its size and in full. Linear growth is a ratio of 10."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.corpora import Bench, bytes_on_disk
from benchmarks.findings import Findings, Row, at_most
from benchmarks.queries import variants
from benchmarks.timing import seconds, take_turns, warm_seconds
from prtkq_stream import Index
from prtkq_stream.build.batch import Batch
from prtkq_stream.limits import MAX_DEPTH, MAX_KEYWORDS
from prtkq_stream.sources.document import Document

_NEAR_LINEAR = 15
_THRESHOLD = 0.3
_PAIR = ["red", "blue"]
_DOZEN = [f"word{number}" for number in range(MAX_KEYWORDS)]
_REPLACEMENTS = 100_000
_REPLACEMENTS_PER_COMMIT = 10


@dataclass(frozen=True, slots=True)
class _Shape:
    name: str
    size: int
    children: Callable[[int], str]
    keywords: list[str]


def _siblings(count: int) -> str:
    texts = ("red", "blue", "red blue", "green")
    return "".join(f'<a prob="0.{n % 9 + 1}">{texts[n % 4]}</a>' for n in range(count))


def _chains(chains: int, depth: int) -> str:
    level = '<a prob="0.9995"><b prob="0.1">red</b><b prob="0.1">blue</b>'
    # The root and the leaves are the other two levels.
    return (level * (depth - 2) + "</a>" * (depth - 2)) * chains


def _muxes(count: int) -> str:
    return '<mux><a prob="0.4">red</a><a prob="0.5">blue</a></mux>' * count


def _dozens(count: int) -> str:
    record = "".join(f'<b prob="0.95">{word}</b>' for word in _DOZEN[2:])
    rivals = "".join(f'<b prob="0.5">{word}</b>' for word in _DOZEN[:2])
    return f'<a>{record}<mux>{rivals}</mux><b prob="0.7">{" ".join(_DOZEN[:2])}</b></a>' * count


def run(bench: Bench) -> Findings:
    shapes = [
        _Shape("siblings", bench.scaled(1_000_000), _siblings, _PAIR),
        _Shape("depth", MAX_DEPTH, partial(_chains, bench.scaled(100)), _PAIR),
        _Shape("chains 30 deep", bench.scaled(3000), partial(_chains, depth=30), _PAIR),
        _Shape("sibling muxes", bench.scaled(10_000), _muxes, _PAIR),
        _Shape("records of 12 keywords", bench.scaled(2_000), _dozens, _DOZEN),
    ]
    findings = Findings()
    rows = [_measure(bench, shape, findings.faults) for shape in shapes]
    findings.tables["Awkward shapes (growth is the time against that at a tenth the size)"] = rows
    for row in rows:
        worst = max(row["build growth"], row["pi growth"], row["baseline growth"])
        what = f"{row['shape']} ×10: worst growth of build and queries"
        findings.targets.append(at_most(what, worst, _NEAR_LINEAR))
        ratio = row["pi, ms"] / row["baseline, ms"]
        findings.targets.append(at_most(f"{row['shape']}: pi ÷ baseline", ratio, 1.1))
    _replace_one_id(bench, findings)
    return findings


def _measure(bench: Bench, shape: _Shape, faults: list[str]) -> Row:
    sizes = {"tenth": max(1, shape.size // 10), "full": shape.size}
    asked = variants(shape.keywords, _THRESHOLD)
    with bench.temporary() as folder, ExitStack() as stack:
        builds = {
            name: partial(_build, f"<r>{shape.children(size)}</r>".encode(), folder / name)
            for name, size in sizes.items()
        }
        took = {"build": take_turns(builds, rounds=3)}
        indexes = {name: stack.enter_context(Index.open(folder / name)) for name in sizes}
        totals = {}
        for algorithm in ("pi", "baseline"):
            calls = {name: partial(indexes[name].search, asked[algorithm]) for name in sizes}
            for call in calls.values():
                call()  # lists are decoded when a query comes again
            took[algorithm] = warm_seconds(calls)
            totals[algorithm] = calls["full"]().total
    if totals["pi"] != totals["baseline"]:
        faults.append(f"{shape.name}: the totals differ: {totals}")
    row: Row = {"shape": shape.name, "size": shape.size, "answers": totals["pi"]}
    for step, times in took.items():
        row[f"{step}, ms"] = 1000 * times["full"]
        row[f"{step} growth"] = times["full"] / times["tenth"]
    return row


def _build(xml: bytes, folder: Path) -> float:
    """Opening is left out, since a fixed cost would hide the growth."""
    shutil.rmtree(folder, ignore_errors=True)
    with Index.open(folder, writable=True) as index:
        return seconds(lambda: index.add(xml, id="shape"))


def _replace_one_id(bench: Bench, findings: Findings) -> None:
    commits = bench.scaled(_REPLACEMENTS // _REPLACEMENTS_PER_COMMIT // 10)
    tenth, full = rows = [_replace(bench, count, findings) for count in (commits, 10 * commits)]
    findings.tables[f"One id replaced, {_REPLACEMENTS_PER_COMMIT} times a commit"] = rows
    findings.targets += [
        at_most("replacements ×10: growth of time", full["s"] / tenth["s"], _NEAR_LINEAR),
        at_most("replacements ×10: growth on disk", full["kB closed"] / tenth["kB closed"], 2),
    ]


def _replace(bench: Bench, commits: int, findings: Findings) -> Row:
    versions = range(commits * _REPLACEMENTS_PER_COMMIT)
    with bench.temporary() as folder:
        with Index.open(folder / "index", writable=True) as index:
            took = seconds(lambda: _write_versions(index, versions))
            open_bytes = bytes_on_disk(folder)
            found = [index.query([f"v{version}"]).total for version in (0, versions[-1])]
        if found != [0, 1]:
            findings.faults.append(f"the first and last versions of one id gave {found} answers")
        return {
            "replacements": len(versions),
            "s": took,
            "kB written": sum(len(_version(number)) for number in versions) / 1000,
            "kB open": open_bytes / 1000,
            "kB closed": bytes_on_disk(folder) / 1000,
        }


def _write_versions(index: Index, versions: range) -> None:
    for first in versions[::_REPLACEMENTS_PER_COMMIT]:
        batch = Batch()
        for number in range(first, first + _REPLACEMENTS_PER_COMMIT):
            batch.add(Document("one", "replacement", _version(number)))
        index.commit(batch)
        index.merge_fully()


def _version(number: int) -> bytes:
    return f"<r><version>v{number}</version>{_siblings(8)}</r>".encode()
