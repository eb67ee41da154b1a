"""`prtkq backup`"""

from pathlib import Path

import click

from prtkq_stream.cli.options import index_option
from prtkq_stream.cli.terminal import printable, progress_bar
from prtkq_stream.index import Index


@click.command()
@index_option
@click.argument("destination", type=click.Path(path_type=Path))
def backup(index_path: Path, destination: Path) -> None:
    """Copy an index to a new folder, even while it is written.

    The copy is an index like any other. A daemon started on it resumes from the copy's offsets.

    \b
    Example:
      prtkq backup --index survey.idx backups/monday.idx
    """
    with Index.open(index_path) as index:
        facts = index.info()
        with progress_bar("Copying", facts.segments, in_bytes=False) as advance:
            index.backup(destination, advance)
    print(printable(f"Copied the index to {destination} (documents: {facts.documents:,})."))
