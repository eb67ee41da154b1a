"""The benchmark command."""

import importlib
import json
import signal
import time
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks.corpora import Bench
from benchmarks.findings import Findings, Row, markdown_table, targets_table
from benchmarks.machine import describe_machine
from benchmarks.plots import write_plots
from benchmarks.queries import QUERIES_FILE, load_queries
from prtkq_stream.errors import PrtkqError

# Each is a module in `sections`, given with the sources it needs.
_SECTIONS = {
    "answers": ("xmark", "mondial", "dblp"),
    "speed": ("xmark", "mondial", "dblp"),
    "first": ("dblp",),
    "cores": ("dblp",),
    "build": ("xmark", "dblp"),
    "growth": ("dblp",),
    "shapes": (),
    "near": ("dota",),
    "quality": ("labelled",),
    "detections": (),
    "explore": ("labelled",),
    "stream": ("dblp",),
    "latency": ("dblp",),
    "huge": ("dblp",),
}
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_SOURCE_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("sections", nargs=-1, type=click.Choice(list(_SECTIONS)), metavar="[SECTION]...")
@click.option("--xmark", type=_FILE, help="An XMark document.")
@click.option("--mondial", type=_FILE, help="Mondial as XML.")
@click.option("--dblp", type=_FILE, help="DBLP or an excerpt, with its DTD beside it.")
@click.option("--dota", type=_SOURCE_FOLDER, help="A folder of DOTA results, Task1_<class>.txt.")
@click.option(
    "--labelled", type=_SOURCE_FOLDER, help="A folder with visdrone and voc: results and truth."
)
@click.option(
    "--queries", type=_FILE, help="Other queries, from `python -m benchmarks.choose_queries`."
)
@click.option(
    "--scale",
    type=click.FloatRange(min=0.01),
    default=1.0,
    help="Multiplies sizes and counts. The targets are meant for 1.",
)
@click.option("--work", type=_FOLDER, default=".benchmarks", help="Keeps corpora for later runs.")
@click.option("--out", type=_FOLDER, help="For results.json and the plots.  [default: --work]")
def main(
    sections: tuple[str, ...],
    queries: Path | None,
    scale: float,
    work: Path,
    out: Path | None,
    **named: Path | None,
) -> None:
    """Measure prtkq against its yardsticks and print Markdown tables.

    \b
    Sections (all but huge, unless some are named):
      answers     the exact algorithms agree; precision and recall of the approximate one
      speed       query time against the baseline and Tantivy; draws the plots
      first       first queries against Tantivy: 500 MB, and a million small documents
      cores       long searches on two cores against one
      build       prtkq index against a bare lxml pass; size on disk
      growth      time and memory at 136 MB and at ten times that
      shapes      wide, deep and mux-heavy documents; 12 keywords; one id replaced
      near        near queries against shapely's join; one map of a million objects
      quality     precision and calibration error on labelled images, against cut-then-join
      detections  a million detections indexed, against loadtxt and an R-tree
      explore     a first screen of crops in Chromium
      stream      100,000 documents through Kafka against one file; 1,000 watches; detections
      latency     round trips against an echo service, and while indexing
      huge        one document of 5.9 GB: its build and first queries; needs 18 GB

    The exit code is 1 if any answer was wrong. A missed target is only reported.

    \b
    Example:
      python -m benchmarks --xmark auction.xml --mondial mondial.xml --dblp dblp.xml
    """
    sections = sections or tuple(name for name in _SECTIONS if name != "huge")
    sources = {family: path for family, path in named.items() if path}
    for section in sections:
        if missing := [family for family in _SECTIONS[section] if family not in sources]:
            raise click.UsageError(f"the section {section} needs --{missing[0]}")
    # Unwinding stops the brokers and daemons, and deletes the scratch files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    out = out or work
    for folder in (work, out):
        folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=work) as scratch:
        bench = Bench(sources, load_queries(queries or QUERIES_FILE), work, Path(scratch), scale)
        try:
            found = _run(bench, sections, out)
        except PrtkqError as error:
            raise click.ClickException(str(error)) from error
    if bench.used:
        click.echo(markdown_table("Corpora", list(bench.used.values())))
    click.echo(targets_table([target for findings in found for target in findings.targets]))
    if faults := [fault for findings in found for fault in findings.faults]:
        raise click.ClickException("\n".join(["some answers were wrong:", *faults]))


def _run(bench: Bench, sections: tuple[str, ...], out: Path) -> list[Findings]:
    """Prints and saves after each section, so that a later failure loses nothing."""
    setting = describe_machine() | {"scale": bench.scale}
    click.echo(markdown_table("Setting", [setting]))
    report: Row = {"setting": setting, "corpora": bench.used, "sections": {}}
    found = []
    for name in sections:
        click.echo(f"{name}...", err=True)
        start = time.perf_counter()
        findings: Findings = importlib.import_module(f"benchmarks.sections.{name}").run(bench)
        found.append(findings)
        report["sections"][name] = asdict(findings) | {"seconds": time.perf_counter() - start}
        (out / "results.json").write_text(json.dumps(report, indent=1))
        for title, rows in findings.tables.items():
            click.echo(markdown_table(title, rows))
        if name == "speed":
            write_plots(findings.samples, out)
    return found


if __name__ == "__main__":
    main()
