"""`prtkq evaluate`"""

from pathlib import Path

import click

from prtkq_stream.cli.options import index_option, json_option, query_options_but
from prtkq_stream.cli.overwriting import InputGuard
from prtkq_stream.cli.report import show_json, show_table
from prtkq_stream.cli.terminal import printable
from prtkq_stream.cli.truth import (
    FiniteRange,
    counted,
    figure,
    plot_option,
    show_bands,
    truth_options,
)
from prtkq_stream.evaluation import trial
from prtkq_stream.evaluation.ranking import Cut, Ranking
from prtkq_stream.evaluation.truth import Truth
from prtkq_stream.export.plot import check_plot
from prtkq_stream.index import Index
from prtkq_stream.query import Query


@click.command()
@index_option
@query_options_but("algorithm", "limit", "semantics", "bounds_only", "evidence")
@click.option(
    "--precision",
    type=FiniteRange(0, 1, min_open=True),
    default=0.9,
    show_default=True,
    metavar="SHARE",
    help="Find the threshold at which this share of the answers is right.",
)
@json_option
@plot_option("precision against recall, and stated against observed probability")
@truth_options(plain_names_too=True)
def evaluate(
    query: Query, truth: Truth, index_path: Path, precision: float, as_json: bool, plot: Path | None
) -> None:
    """Judge a query on labelled images, beside a score cut and a spatial join.

    It takes a near query, a query with --per image, or a single class.

    \b
    Example:
      prtkq evaluate ship storage-tank --within 50m --index port.idx --truth truth.csv
    """
    plot_format = plot and check_plot(plot)
    if plot:
        InputGuard(truth.paths).check(plot)
    with Index.open(index_path) as index:
        outcome = trial.evaluate(index, query, truth)
    if as_json:
        show_json(outcome.to_dict(precision))
    else:
        _show(outcome, precision)
    if plot and plot_format:
        from prtkq_stream.evaluation.diagrams import draw_evaluation

        words = query.to_arguments()
        del words[(at := words.index("--threshold")) : at + 2]
        rankings = {"cut, then join": outcome.join, "query": outcome.stated}
        plot.write_bytes(draw_evaluation(rankings, printable(" ".join(words)), plot_format))


def _show(outcome: trial.Evaluation, precision: float) -> None:
    stated, join = outcome.stated, outcome.join
    undecided = f", and leaves {outcome.undecided:,} undecided" if outcome.undecided else ""
    print(
        f"In {counted(outcome.images, 'labelled image')}, the truth has "
        f"{counted(stated.true_answers, 'answer')}{undecided}.\n"
    )
    show_table(
        ("threshold", "answers", "precision", "recall", "join's answers", "precision", "recall"),
        [
            (f"{t:g}", *_cut_cells(stated.at(t)), *_cut_cells(join.at(t)))
            for t in outcome.thresholds
        ],
    )
    print()
    show_bands(("answers", "join's answers"), stated, join)
    print()
    show_table(
        (
            "",
            "average precision",
            "calibration error",
            "by chance",
            f"for a precision of {precision:g}",
        ),
        [_summary("query", stated, precision), _summary("cut, then join", join, precision)],
    )
    if outcome.join_cut is not None:
        print(
            f"The join counts unwanted neighbours from a score of {outcome.join_cut:g}, its best."
        )


def _cut_cells(cut: Cut) -> tuple[str, ...]:
    return f"{cut.answers:,}", figure(cut.precision), figure(cut.recall)


def _summary(name: str, ranking: Ranking, precision: float) -> tuple[str, ...]:
    cut = ranking.for_precision(precision)
    advice = f"threshold {cut.threshold:g}, recall {figure(cut.recall)}" if cut else "never"
    figures = ranking.average_precision(), ranking.calibration_error(), ranking.error_by_chance()
    return name, *map(figure, figures), advice
