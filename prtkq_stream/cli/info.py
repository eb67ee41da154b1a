"""`prtkq info`"""

from dataclasses import asdict
from pathlib import Path

import click

from prtkq_stream.cli.options import index_option, json_option
from prtkq_stream.cli.report import show_json, show_table
from prtkq_stream.cli.terminal import printable
from prtkq_stream.index import Index


@click.command()
@index_option
@click.option("--ids", is_flag=True, help="List the documents' ids instead.")
@click.option(
    "--words",
    "prefix",
    is_flag=False,
    flag_value="",
    metavar="[PREFIX]",
    help="List the commonest words or classes instead, with counts.",
)
@click.option(
    "--limit", type=click.IntRange(0), default=50, show_default=True, help="Words shown; 0 for all."
)
@json_option
def info(index_path: Path, ids: bool, prefix: str | None, limit: int, as_json: bool) -> None:
    """Show what an index holds.

    \b
    Example:
      prtkq info --index survey.idx
      prtkq info --words sto --index port.idx
    """
    if ids and prefix is not None:
        raise click.UsageError("choose one of --ids and --words")
    with Index.open(index_path) as index:
        if prefix is not None:
            _show_words(index.words(prefix, limit), as_json)
        elif as_json:
            show_json(index.documents() if ids else asdict(index.info()))
        elif ids:
            for id in index.documents():
                print(printable(id))
        else:
            facts = asdict(index.info()).items()
            show_table(None, [(name.replace("_", " "), f"{value:,}") for name, value in facts])


def _show_words(words: list[tuple[str, int]], as_json: bool) -> None:
    if as_json:
        show_json([{"word": word, "count": count} for word, count in words])
    elif words:
        show_table(("word", "count"), [(word, f"{count:,}") for word, count in words])
    else:
        print("No words.")
