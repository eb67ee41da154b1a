"""`prtkq calibrate`"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from prtkq_stream.calibration.file import save_calibration
from prtkq_stream.cli.inputs import input_flags
from prtkq_stream.cli.options import json_option
from prtkq_stream.cli.overwriting import InputGuard
from prtkq_stream.cli.report import show_json
from prtkq_stream.cli.terminal import printable
from prtkq_stream.cli.truth import counted, figure, plot_option, show_bands, truth_options
from prtkq_stream.evaluation import calibrating
from prtkq_stream.evaluation.truth import Truth
from prtkq_stream.export.plot import check_plot
from prtkq_stream.options import BOX
from prtkq_stream.sources.options import InputOptions


def _box(context: click.Context, option: click.Parameter, text: str | None) -> object:
    try:
        if text is None or (box := BOX.check(BOX.from_flag(text))):
            return text and box
    except ValueError:
        pass
    raise click.BadParameter(f"it must be {BOX.expected}")


@click.command()
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to write the calibration, as JSON.",
)
@plot_option("the reliability diagram")
@json_option
@truth_options(plain_names_too=False)
@click.option(
    "--bbox", metavar=BOX.metavar, callback=_box, help="The labelled area, if that is not all."
)
@input_flags(
    *("format", "id", "prob_attribute", "encoding", "classes", "first_class", "min_score"),
    *("score_scale", "fields", "columns", "angle_unit", "image_size", "merge_tiles"),
)
def calibrate(
    paths: Sequence[str],
    options: InputOptions,
    truth: Truth,
    bbox: Sequence[float] | None,
    output: Path,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Learn from labelled images what a detector's scores are worth.

    Give the file to `prtkq index`, `send`, `convert` or `serve` as --calibration. The figures
    shown are from detections that were held out of the fit.

    \b
    Example:
      prtkq calibrate detections.csv --truth truth.csv -o calibration.json
    """
    guard = InputGuard([*paths, *truth.paths, *_class_lists(options, truth)])
    for written in filter(None, (output, plot)):
        guard.check(written)
    plot_format = plot and check_plot(plot)
    outcome = calibrating.calibrate(paths, options, _read_alike(truth, options), bbox)
    save_calibration(outcome.calibration, output, outcome.report())
    rankings = {"before": outcome.before, "after": outcome.after}
    if as_json:
        bands = {k: [band._asdict() for band in v.reliability()] for k, v in rankings.items()}
        fingerprint = outcome.calibration.fingerprint
        show_json(
            {"status": "ok", **outcome.report(), "reliability": bands, "fingerprint": fingerprint}
        )
    else:
        _show(outcome)
        print(f"Wrote {printable(str(output))}.")
    if plot and plot_format:
        from prtkq_stream.evaluation.diagrams import draw_calibration

        plot.write_bytes(draw_calibration(rankings, plot_format))


def _class_lists(options: InputOptions, truth: Truth) -> list[str]:
    return [str(each.classes) for each in (options, truth.options) if each.classes]


def _read_alike(truth: Truth, options: InputOptions) -> Truth:
    """Unless told otherwise, the truth has the detections' map, encoding, size and classes."""
    own = truth.options
    shared = ("id", "encoding", "image_size")
    own = replace(own, **{name: getattr(own, name) or getattr(options, name) for name in shared})
    if own.classes is None:
        first = options.first_class if own.first_class is None else own.first_class
        own = replace(own, classes=options.classes, first_class=first)
    return replace(truth, options=own)


def _show(outcome: calibrating.Calibrated) -> None:
    before, after = outcome.before, outcome.after
    print(
        f"{before.true_answers:,} of {counted(len(before.right), 'detection')} are right, in "
        f"{counted(outcome.images, 'labelled image')}."
    )
    for count, noun, which in (
        (outcome.ignored, "detection", "that the truth does not judge"),
        (outcome.unlabelled_images, "image", "with no truth; if empty, give --all-labelled"),
        (outcome.images_without_detections, "labelled image", "that the detections do not name"),
    ):
        if count:
            print(f"Left out {counted(count, noun)} {which}.")
    print()
    show_bands(("before", "after"), before, after)
    errors = [figure(ranking.calibration_error()) for ranking in (before, after)]
    briers = [figure(ranking.squared_error()) for ranking in (before, after)]
    errors.append(figure(after.error_by_chance()))
    print("\nHeld-out calibration error: {} before, {} after ({} by chance).".format(*errors))
    print("Held-out Brier score: {} before, {} after.".format(*briers))
    if pairs := outcome.calibration.companions:
        print(printable(f"Can share a spot: {'; '.join(' and '.join(pair) for pair in pairs)}."))
