"""`prtkq upgrade`"""

from pathlib import Path

import click

from prtkq_stream.cli.options import index_option
from prtkq_stream.index import Index
from prtkq_stream.store.folder import check_format


@click.command()
@index_option
def upgrade(index_path: Path) -> None:
    """Convert an earlier release's index, in place.

    It needs no sources, and free disk of about the index's size. It is safe to stop. Any command
    that writes to the index does this first. Afterwards the earlier release cannot open it.

    \b
    Example:
      prtkq upgrade --index survey.idx
    """
    check_format(index_path)  # a writer would create one that is missing
    with Index.open(index_path, writable=True) as index:
        print(f"The index has format {index.info().format_version}.")
