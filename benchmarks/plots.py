"""Query time against threshold, and against size."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.corpora import LARGE
from benchmarks.findings import Row

# Colour, marker and dashes all differ, since our three variants often coincide.
_STYLES = {
    "baseline": ("#d55e00", "s-"),
    "pi": ("#0072b2", "o-"),
    "bounds-only": ("#009e73", "^--"),
    "approximate": ("#cc79a7", "x:"),
    "Tantivy": ("#666666", "d-."),
}


def write_plots(samples: Sequence[Row], folder: Path) -> None:
    names = ["mondial", *(corpus.name for corpus in LARGE)]
    by_corpus = {name: [s for s in samples if s["corpus"] == name] for name in names}
    figure = _figure(by_corpus, "threshold", "Top ten: geometric mean of six queries")
    figure.savefig(folder / "time-by-threshold.png")

    by_band = defaultdict(list)
    for sample in samples:
        if sample["corpus"].startswith("xmark"):
            by_band[f"{sample['query'].partition('-')[0]} keywords"].append(sample)
    figure = _figure(by_band, "MB", "Top ten on XMark: geometric mean over thresholds 0.2 to 0.7")
    figure.savefig(folder / "time-by-size.png")


def _figure(panels: dict[str, list[Row]], across: str, title: str) -> Figure:
    figure = Figure(figsize=(10, 3.8), dpi=110, layout="constrained")
    figure.suptitle(title)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (name, samples) in zip(row, panels.items(), strict=True):
        axes.set(title=name, xlabel=across, yscale="log")
        _draw(axes, samples, across)
    row[0].set_ylabel("milliseconds")
    row[0].yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    row[0].yaxis.set_major_formatter("{x:g}")
    row[0].yaxis.set_minor_formatter(NullFormatter())
    lines = row[0].get_lines()
    figure.legend(handles=lines, loc="outside lower center", ncols=len(lines), frameon=False)
    return figure


def _draw(axes: Axes, samples: Sequence[Row], across: str) -> None:
    steps = sorted({sample[across] for sample in samples})
    for name, (colour, style) in _STYLES.items():
        times = [
            1000 * geometric_mean(s["seconds"][name] for s in samples if s[across] == step)
            for step in steps
        ]
        axes.plot(steps, times, style, color=colour, label=name, markersize=5)
    if across == "MB":
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    axes.set_xticks(steps, [f"{step:.2g}" for step in steps])
    axes.grid(alpha=0.25)
