"""`prtkq delete`"""

from collections.abc import Sequence
from pathlib import Path

import click

from prtkq_stream.cli.options import index_option
from prtkq_stream.cli.terminal import report_error
from prtkq_stream.errors import NotFoundError
from prtkq_stream.index import Index
from prtkq_stream.store.folder import check_format


@click.command()
@index_option
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
def delete(ids: Sequence[str], index_path: Path) -> None:
    """Delete documents by id.

    An id that is not there is reported, the others go, and the exit status is 1.

    \b
    Example:
      prtkq delete north.xml --index survey.idx
    """
    check_format(index_path)  # opening for writing would create one
    distinct = list(dict.fromkeys(ids))
    with Index.open(index_path, writable=True) as index:
        missing = [id for id in distinct if id not in index]
        batch = index.batch()
        for id in distinct:
            batch.delete(id)
        index.commit(batch)
        index.merge_fully()
    for id in missing:
        report_error(NotFoundError(f"the index has no document {id!r}"))
    deleted = len(distinct) - len(missing)
    print(f"Deleted {deleted:,} document{'s' * (deleted != 1)}.")
    if missing:
        raise click.exceptions.Exit(1)
