"""Long searches on two cores against one."""

import os
from collections.abc import Callable
from functools import partial

import click

from benchmarks.asking import CACHE_BYTES
from benchmarks.corpora import Bench, Corpus
from benchmarks.findings import Findings, Row, at_least
from benchmarks.queries import variants
from benchmarks.timing import seconds, take_turns
from prtkq_stream import Index, Query

_CORPUS = Corpus("dblp", 500)
_LONG_SECONDS = 0.02
_ROUNDS = 7
_GAIN = "one core ÷ two"
_COMMON_WORDS = ["web", "service"]


def run(bench: Bench) -> Findings:
    if len(os.sched_getaffinity(0)) < 2:
        raise click.ClickException("the section cores needs two of them")
    asked = [_COMMON_WORDS, *(query.keywords for query in bench.queries[_CORPUS.family])]
    rows: list[Row] = []
    for lists, cache_bytes in (("in place", CACHE_BYTES), ("decoded", 2**31)):
        with bench.open_index(_CORPUS, cache_bytes) as index:
            measured = (_measure(index, variants(keywords, 0.3)["pi"]) for keywords in asked)
            rows += [{"lists": lists} | row for row in measured if row]
    targets = [at_least(f"{_GAIN}, at the worst", min(r[_GAIN] for r in rows), 1.6)] if rows else []
    return Findings({"Searches of over 20 ms": rows} if rows else {}, targets)


def _measure(index: Index, query: Query) -> Row | None:
    search = partial(index.search, query)
    for _ in range(2):  # lists are decoded when a query comes again
        search()
    took = take_turns({str(cores): partial(_on, cores, search) for cores in (1, 2)}, _ROUNDS)
    if took["1"] < _LONG_SECONDS:
        return None
    return {
        "query": " ".join(query.keywords),
        "one core, ms": 1000 * took["1"],
        _GAIN: took["1"] / took["2"],
    }


def _on(cores: int, call: Callable[[], object]) -> float:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        return seconds(call)
    finally:
        os.sched_setaffinity(0, allowed)
