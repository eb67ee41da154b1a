"""What `calibrate` and `evaluate` share: the flags for ground truth, and figures as text."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from prtkq_stream.cli.options import Command, stack
from prtkq_stream.cli.report import show_table
from prtkq_stream.errors import DocumentError
from prtkq_stream.evaluation.matching import MatchRule
from prtkq_stream.evaluation.ranking import Band, Ranking
from prtkq_stream.evaluation.truth import Truth
from prtkq_stream.sources.options import ANGLE_UNITS, DETECTION_FORMATS, InputOptions

# By the name in InputOptions: the flag of `prtkq index` that each stands for, and how it is given.
_READING: dict[str, tuple[str, dict[str, Any]]] = {
    "format": ("format", {"type": click.Choice(DETECTION_FORMATS, False), "metavar": "FORMAT"}),
    "id": ("id", {"metavar": "ID"}),
    "classes": ("classes", {"type": click.Path(exists=True, dir_okay=False)}),
    "first_class": ("first-class", {"type": int, "metavar": "N"}),
    "fields": ("field", {"multiple": True, "metavar": "ROLE=PATH"}),
    "columns": ("columns", {"metavar": "ROLE,..."}),
    "angle_unit": ("angle-unit", {"type": click.Choice(ANGLE_UNITS, False)}),
    "image_size": ("image-size", {"metavar": "WxH"}),
    "encoding": ("encoding", {"metavar": "NAME"}),
}


class FiniteRange(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail(f"{value} is no number", param, ctx)
        return number


def truth_options(*, plain_names_too: bool) -> Callable[[Command], Command]:
    """Add --truth and the flags that say how to read it. The command receives `truth`."""
    flags = stack(
        click.option(
            "--truth",
            "truth_paths",
            required=True,
            multiple=True,
            type=click.Path(readable=False),
            help="Ground truth, in any format that `prtkq index` reads. May be repeated.",
        ),
        click.option(
            "--all-labelled", is_flag=True, help="An image that the truth does not name is empty."
        ),
        click.option(
            "--iou",
            type=FiniteRange(0, 1, min_open=True),
            default=MatchRule().iou,
            show_default=True,
            metavar="SHARE",
            help="The least intersection over union of a right detection.",
        ),
        click.option(
            "--match-distance",
            type=FiniteRange(0),
            default=MatchRule().distance,
            metavar="D",
            help="For points: how far off a right one may be, in the data's coordinates.",
        ),
        *(
            click.option(
                f"--truth-{flag}",
                *[f"--{flag}"] * plain_names_too,
                f"truth_{name}",
                help=f"As --{flag} of `prtkq index`, for the truth.",
                **settings,
            )
            for name, (flag, settings) in _READING.items()
        ),
    )

    def decorate(command: Command) -> Command:
        @flags
        @functools.wraps(command)
        def with_truth(
            truth_paths: list[str],
            all_labelled: bool,
            iou: float,
            match_distance: float,
            **rest: Any,
        ) -> None:
            try:
                options = InputOptions(**{name: rest.pop(f"truth_{name}") for name in _READING})
            except DocumentError as error:
                raise click.UsageError(f"for the truth: {error}") from None
            rule = MatchRule(iou, match_distance)
            command(truth=Truth(truth_paths, options, all_labelled, rule), **rest)

        return with_truth

    return decorate


def plot_option(what: str) -> Callable[[Command], Command]:
    return click.option(
        "--plot",
        metavar="FILE",
        type=click.Path(dir_okay=False, path_type=Path),
        help=f"Draw {what}, as PNG, SVG or PDF.",
    )


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def show_bands(titles: tuple[str, str], *rankings: Ranking) -> None:
    """Stated against observed probability, for two rankings side by side."""
    sides = [{(b.low, b.high): b for b in ranking.reliability()} for ranking in rankings]
    rows = [
        (f"{low:.1f} to {high:.1f}", *(c for side in sides for c in _cells(side.get((low, high)))))
        for low, high in sorted({limits for side in sides for limits in side})
    ]
    show_table(("band", *(t for title in titles for t in (title, "stated", "observed"))), rows)


def _cells(band: Band | None) -> tuple[str, ...]:
    return (f"{band.answers:,}", figure(band.stated), figure(band.observed)) if band else ("-",) * 3
