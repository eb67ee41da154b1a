"""Reliability diagrams and precision-recall curves."""

from collections.abc import Mapping
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prtkq_stream.evaluation.ranking import Band, Ranking

# The one to beat comes first. Shape and dash tell them apart without colour.
_STYLES = (("#d55e00", "s", "--"), ("#0072b2", "o", "-"))


def draw_calibration(rankings: Mapping[str, Ranking], format: str) -> bytes:
    figure = Figure(figsize=(6, 6), layout="constrained")
    _draw_reliability(figure.subplots(), rankings)
    figure.suptitle("Held-out detections")
    return _rendered(figure, format)


def draw_evaluation(rankings: Mapping[str, Ranking], title: str, format: str) -> bytes:
    figure = Figure(figsize=(11, 5.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_precision(left, rankings)
    _draw_reliability(right, rankings)
    figure.suptitle(title, parse_math=False, wrap=True)
    return _rendered(figure, format)


def _draw_reliability(axes: Axes, rankings: Mapping[str, Ranking]) -> None:
    axes.plot([0, 1], [0, 1], color="0.6", linewidth=1, label="perfect")
    for (name, ranking), (colour, marker, dash) in zip(rankings.items(), _STYLES, strict=True):
        if bands := ranking.reliability():
            stated, observed = [b.stated for b in bands], [b.observed for b in bands]
            axes.vlines(stated, *zip(*map(_interval, bands), strict=True), color=colour, alpha=0.4)
            label = _label(name, "error", ranking.calibration_error())
            axes.plot(stated, observed, color=colour, marker=marker, linestyle=dash, label=label)
    _frame(axes, "stated probability", "share that is right, with 95% interval")


def _draw_precision(axes: Axes, rankings: Mapping[str, Ranking]) -> None:
    for (name, ranking), (colour, _, dash) in zip(rankings.items(), _STYLES, strict=True):
        _, precisions, recalls = ranking.curve()
        steps = np.append(0, recalls), np.append(precisions[:1] if len(recalls) else 0, precisions)
        label = _label(name, "average precision", ranking.average_precision())
        axes.step(*steps, where="pre", color=colour, linestyle=dash, label=label)
    _frame(axes, "recall", "precision")


def _interval(band: Band) -> tuple[float, float]:
    """Wilson's."""
    share, spread = band.observed, 1.96**2 / band.answers
    half = (spread * (share * (1 - share) + spread / 4)) ** 0.5
    return (share + spread / 2 - half) / (1 + spread), (share + spread / 2 + half) / (1 + spread)


def _label(name: str, figure: str, value: float | None) -> str:
    return name if value is None else f"{name}: {figure} {value:.3f}"


def _frame(axes: Axes, xlabel: str, ylabel: str) -> None:
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), xlabel=xlabel, ylabel=ylabel, aspect="equal")
    axes.grid(color="0.92")
    axes.legend(loc="best")


def _rendered(figure: Figure, format: str) -> bytes:
    output = BytesIO()
    figure.savefig(output, format=format, dpi=120)
    return output.getvalue()
