"""Opens an index in a new process, asks each query once, and prints what that took as JSON.

    python -m benchmarks.asking prtkq|tantivy FOLDER < queries.json

Imports are not timed. Parsing a query is, and so is fetching the ten best answers.
"""

import json
import re
import sys
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

CACHE_BYTES = 64 * 2**20
_TOP = 10

Ask = Callable[[list[str]], int]


def _prtkq() -> Callable[[str], Ask]:
    import pickle  # noqa: F401  (rocksdict imports it on opening)

    from prtkq_stream import Index

    def open_index(folder: str) -> Ask:
        index = Index.open(folder, cache_bytes=CACHE_BYTES)
        return lambda words: index.query(words, limit=_TOP).total

    return open_index


def _tantivy() -> Callable[[str], Ask]:
    import tantivy

    def open_index(folder: str) -> Ask:
        index = tantivy.Index.open(folder)
        searcher = index.searcher()

        def ask(words: list[str]) -> int:
            query = index.parse_query(" AND ".join(words), ["text"])
            found = searcher.search(query, _TOP, count=True)
            for _, address in found.hits:
                searcher.doc(address)
            return int(found.count)  # type: ignore[attr-defined]

        return ask

    return open_index


def _peak_bytes() -> int:
    # Unlike getrusage, this does not count what the parent held when it forked.
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(kilobytes)


def main(engine: str, folder: str) -> None:
    open_index, queries = {"prtkq": _prtkq, "tantivy": _tantivy}[engine](), json.load(sys.stdin)
    marks, totals = [time.perf_counter()], []
    ask = open_index(folder)
    marks.append(time.perf_counter())
    for words in queries:
        totals.append(ask(words))
        marks.append(time.perf_counter())
    opening, *asking = [end - start for start, end in pairwise(marks)]
    figures = {"opening": opening, "asking": asking, "totals": totals, "peak": _peak_bytes()}
    json.dump(figures, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
