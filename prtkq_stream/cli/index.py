"""`prtkq index`"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from prtkq_stream.cli.inputs import input_options
from prtkq_stream.cli.options import index_option
from prtkq_stream.cli.terminal import progress_bar, report_error
from prtkq_stream.errors import DocumentError, StoreError
from prtkq_stream.index import Index
from prtkq_stream.sources.discover import find_documents, input_size
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.store import folder

# A long run commits as it goes, so an interruption loses little.
_COMMIT_BYTES = 256 * 2**20


@click.command()
@index_option
@input_options
def index(paths: Sequence[str], options: InputOptions, index_path: Path) -> None:
    """Add files, folders or - (stdin) to an index.

    A document with the same id is replaced. A bad one is reported and left out, the others go in,
    and the exit status is 1.

    \b
    Example:
      prtkq index surveys/ north.xml.gz --index survey.idx
    """
    with _undone_if_empty(index_path):
        _index(paths, options, index_path)


@contextmanager
def _undone_if_empty(path: Path) -> Iterator[None]:
    """A failed run must not leave a new index with nothing in it, which would answer "none"."""
    made = [one for one in (path, *path.parents) if not one.exists()]
    was_unused = not path.is_file() and folder.is_unused(path)
    before = set(path.iterdir()) if was_unused and not made else set()
    try:
        yield
    except BaseException:
        with suppress(StoreError, OSError):
            if was_unused and path.is_dir():
                _remove_if_empty(path, before)
                for one in made:
                    one.rmdir()
        raise


def _remove_if_empty(path: Path, spared: set[Path]) -> None:
    lock = folder.claim(path)  # another writer may have come since
    try:
        with Index.open(path) as index:
            if len(index) or index.metadata:
                return
        for file in set(path.iterdir()) - spared:
            file.unlink()
    finally:
        os.close(lock)


def _index(paths: Sequence[str], options: InputOptions, index_path: Path) -> None:
    with (
        Index.open(index_path, writable=True) as target,
        progress_bar("Indexing", input_size(paths)) as advance,
    ):
        before = len(target)
        added, rejected = _add_all(target, find_documents(paths, options, advance))
        replaced = before + added - len(target)
    replacements = f", replacing {replaced:,}" if replaced else ""
    rejections = f"; rejected {rejected:,}" if rejected else ""
    print(f"Indexed {added:,} document{'s' * (added != 1)}{replacements}{rejections}.")
    if rejected:
        raise click.exceptions.Exit(1)


def _add_all(target: Index, documents: Iterable[Document | DocumentError]) -> tuple[int, int]:
    added = rejected = 0
    batch = target.batch()
    for document in documents:
        try:
            if isinstance(document, DocumentError):
                raise document
            batch.add(document)
            added += 1
        except DocumentError as error:
            report_error(error)
            rejected += 1
        if batch.size_bytes >= _COMMIT_BYTES:
            target.commit(batch)
            batch = target.batch()
    target.commit(batch)
    target.merge_fully()
    return added, rejected
