"""`prtkq query`"""

from pathlib import Path

import click

from prtkq_stream.cli.options import index_option, query_options
from prtkq_stream.cli.pictures import pictures_option
from prtkq_stream.cli.report import Output, output_options, show_result
from prtkq_stream.index import Index
from prtkq_stream.query import Query


@click.command()
@index_option
@query_options
@output_options
@click.option(
    "--plot",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the best answers among their surroundings, as PNG, SVG, PDF or JPEG.",
)
@pictures_option
def query(
    query: Query, output: Output, index_path: Path, plot: Path | None, pictures: Path | None
) -> None:
    """Find the smallest places that hold every keyword, or with --within, objects near others.

    A keyword may be several words on one element (storage-tank), alternatives ('ship|boat') or a
    prefix ('build*'). The index may be one that a daemon is writing.

    \b
    Example:
      prtkq query hazard building --index survey.idx --threshold 0.4
      prtkq query ship storage-tank --within 50m --index port.idx
    """
    if pictures and not plot:
        raise click.UsageError("--pictures needs --plot")
    if plot:
        from prtkq_stream.export.plot import check_plot, plot_answers

        check_plot(plot)
    with Index.open(index_path) as index:
        result = index.search(query)
        show_result(result, output)
        if plot:
            plot_answers(index, query, result, plot, pictures)
