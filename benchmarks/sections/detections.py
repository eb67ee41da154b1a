"""`prtkq index` of detections as a whole process: its time, its memory, and how both grow."""

import sys
from dataclasses import replace
from functools import partial

from benchmarks.corpora import MB, Bench
from benchmarks.findings import Findings, Row, at_most
from benchmarks.processes import Command, Cost, index_command, run_seconds, run_watched
from benchmarks.surveys import Survey
from benchmarks.timing import take_turns
from benchmarks.yardsticks import loadtxt

_ROWS = 1_000_000
_ROWS_PER_IMAGE = 200
_GROWTH = 10
# Ten times the work, and the trees' logarithm on top.
_LINEAR = 13


def run(bench: Bench) -> Findings:
    rows = bench.scaled(_ROWS)
    many = Survey(rows, max(1, rows // _ROWS_PER_IMAGE))
    findings = Findings()
    _against_loadtxt(bench, many, findings)
    _by_syntax(bench, many, findings)
    _growth(bench, many, findings)
    return findings


def _against_loadtxt(bench: Bench, many: Survey, findings: Findings) -> None:
    table = findings.tables["Detections from CSV"] = []
    for order, survey in (("by image", many), ("shuffled", replace(many, shuffled=True))):
        yardstick: Command = [sys.executable, loadtxt.__file__, survey.file(bench.kept)]
        trials = {
            "loadtxt": partial(run_seconds, yardstick),
            "index": partial(_seconds, bench, survey),
        }
        took, peak = take_turns(trials, rounds=3), _cost(bench, survey).peak_bytes / MB
        ratio = took["index"] / took["loadtxt"]
        table.append(
            {
                "rows": order,
                "loadtxt and STRtree, s": took["loadtxt"],
                "prtkq index, s": took["index"],
                "ratio": ratio,
                "detections/s": round(survey.rows / took["index"]),
                "peak MB": peak,
            }
        )
        findings.targets += [
            at_most(f"detections, {order}: index ÷ loadtxt and STRtree", ratio, 3),
            at_most(f"detections, {order}: peak MB", peak, 400),
        ]


def _by_syntax(bench: Bench, many: Survey, findings: Findings) -> None:
    table = findings.tables["Detections by format"] = []
    for name, syntax in (("CSV", "csv"), ("COCO", "json"), ("GeoJSON", "geojson")):
        survey = replace(many, syntax=syntax)
        size, cost = survey.file(bench.kept).stat().st_size / MB, _cost(bench, survey)
        row: Row = {"format": name, "MB": size, "s": cost.seconds, "MB/s": size / cost.seconds}
        table.append(row)
        row |= {"per byte ÷ CSV": table[0]["MB/s"] / row["MB/s"], "peak MB": cost.peak_bytes / MB}
    for row in table[1:]:
        findings.targets += [
            at_most(f"{row['format']}: time per byte ÷ CSV", row["per byte ÷ CSV"], 2),
            at_most(f"{row['format']}: peak MB", row["peak MB"], 400),
        ]


def _growth(bench: Bench, many: Survey, findings: Findings) -> None:
    table = findings.tables["Detections at ten times the size"] = []
    one, shuffled = replace(many, images=1), replace(many, shuffled=True)
    cases = {"many images": shuffled, "one image": one, "one spot": replace(one, piled=True)}
    for name, small in cases.items():
        images = small.images * _GROWTH if small.images > 1 else 1
        large = replace(small, rows=small.rows * _GROWTH, images=images)
        first, second = _cost(bench, small), _cost(bench, large)
        time, memory = second.seconds / first.seconds, second.peak_bytes / first.peak_bytes
        table.append(
            {
                "boxes in": name,
                "s": first.seconds,
                "peak MB": first.peak_bytes / MB,
                "s at 10×": second.seconds,
                "peak MB at 10×": second.peak_bytes / MB,
            }
        )
        findings.targets += [
            at_most(f"boxes in {name}: peak MB", first.peak_bytes / MB, 1000),
            at_most(f"boxes in {name}: time at 10×", time, _LINEAR),
            at_most(f"boxes in {name}: memory at 10×", memory, _GROWTH),
        ]


def _seconds(bench: Bench, survey: Survey) -> float:
    with bench.temporary() as folder:
        return run_seconds(index_command(survey.file(bench.kept), folder / "index"))


def _cost(bench: Bench, survey: Survey) -> Cost:
    with bench.temporary() as folder:
        return run_watched(index_command(survey.file(bench.kept), folder / "index"))
