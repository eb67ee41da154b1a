"""`prtkq check`"""

from pathlib import Path

import click

from prtkq_stream.cli.options import index_option
from prtkq_stream.cli.terminal import progress_bar
from prtkq_stream.index import Index


@click.command()
@index_option
def check(index_path: Path) -> None:
    """Verify every byte of an index, even while it is written.

    \b
    Example:
      prtkq check --index survey.idx
    """
    with Index.open(index_path) as index:
        facts = index.info()
        with progress_bar("Checking", facts.segments, in_bytes=False) as advance:
            index.check(advance)
    print(f"The index is sound (documents: {facts.documents:,}, segments: {facts.segments:,}).")
