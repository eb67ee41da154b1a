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
@json_option
def info(index_path: Path, ids: bool, as_json: bool) -> None:
    """Show what an index holds.

    \b
    Example:
      prtkq info --index survey.idx
    """
    with Index.open(index_path) as index:
        if as_json:
            show_json(index.documents() if ids else asdict(index.info()))
        elif ids:
            for id in index.documents():
                print(printable(id))
        else:
            facts = asdict(index.info()).items()
            show_table(None, [(name.replace("_", " "), f"{value:,}") for name, value in facts])
