"""One document with a growing vocabulary, then one ten times the size: time and memory."""

from collections.abc import Sequence
from pathlib import Path
from statistics import median

from benchmarks.corpora import DBLP_136, MB, Bench, Corpus, bytes_on_disk
from benchmarks.findings import Findings, Row, at_most
from benchmarks.processes import Cost, index_command, run_watched

MEMORY_LIMIT_MB = 256
_FLAT = 1.25
_TENFOLD = Corpus("dblp", 1360)


def run(bench: Bench) -> Findings:
    small_file, large_file = bench.file(DBLP_136), bench.file(_TENFOLD)
    with bench.temporary() as folder:
        # The long build runs once, in the midst of the short ones.
        costs = [run_watched(index_command(small_file, folder / "small")) for _ in range(2)]
        large_cost = run_watched(index_command(large_file, folder / "large"))
        costs.append(run_watched(index_command(small_file, folder / "small")))
        small = build_row(DBLP_136, small_file, folder / "small", costs)
        large = build_row(_TENFOLD, large_file, folder / "large", [large_cost])
    peaks = small["peak memory, MB"], large["peak memory, MB"]
    targets = [
        at_most("peak memory of a build, MB", max(peaks), MEMORY_LIMIT_MB),
        at_most("peak memory at ten times the size, ratio", peaks[1] / peaks[0], _FLAT),
        at_most(
            "build time at ten times the size, ratio", large["build, s"] / small["build, s"], 12
        ),
    ]
    return Findings({"Ten times the size": [small, large]}, targets)


def build_row(corpus: Corpus, source: Path, index: Path, costs: Sequence[Cost]) -> Row:
    return {
        "corpus": corpus.name,
        "build, s": median(cost.seconds for cost in costs),
        "peak memory, MB": max(cost.peak_bytes for cost in costs) / MB,
        "index size ÷ source": bytes_on_disk(index) / source.stat().st_size,
    }
