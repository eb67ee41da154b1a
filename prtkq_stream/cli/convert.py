"""`prtkq convert`: the probabilistic XML that an input becomes."""

import hashlib
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, cast
from urllib.parse import quote

import click

from prtkq_stream.cli.inputs import input_options
from prtkq_stream.cli.overwriting import InputGuard
from prtkq_stream.cli.terminal import progress_bar, report_error
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.discover import find_documents, input_size
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.sources.xml.portable import write_portable

_MEMORY_BYTES = 16 * 2**20
_MAX_NAME_BYTES = 255


@click.command()
@input_options
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A file ending in .xml, or a folder for one file per document.  [default: stdout]",
)
def convert(paths: Sequence[str], options: InputOptions, output: Path | None) -> None:
    """Write any input as the probabilistic XML that it becomes.

    \b
    Example:
      prtkq convert results.json --classes data.yaml --min-score 0.2 --output images
    """
    if output and output.suffix.lower() == ".gz":
        raise click.UsageError("--output is not compressed; leave it out and pipe through gzip")
    destination = _Destination(output, paths)
    failed = False
    with progress_bar("Converting", input_size(paths)) as advance:
        for document in find_documents(paths, options, advance):
            try:
                if isinstance(document, DocumentError):
                    raise document
                destination.write(document)
            except DocumentError as error:
                report_error(error)
                failed = True
    if failed:
        sys.exit(1)


class _Destination:
    def __init__(self, output: Path | None, inputs: Sequence[str]) -> None:
        self._output = None if output == Path("-") else output
        self._guard = InputGuard(inputs)
        self._started = False

    def write(self, document: Document) -> None:
        # A document that fails halfway must leave nothing behind.
        with tempfile.SpooledTemporaryFile(_MEMORY_BYTES) as finished:
            write_portable(document, cast(BinaryIO, finished))
            finished.write(b"\n")
            finished.seek(0)
            if self._output is None:
                shutil.copyfileobj(finished, sys.stdout.buffer)
            else:
                with self._open(self._output, document) as file:
                    shutil.copyfileobj(finished, file)
        self._started = True

    def _open(self, output: Path, document: Document) -> BinaryIO:
        if output.suffix.lower() == ".xml" and not output.is_dir():
            path, append = output, self._started
        else:
            output.mkdir(parents=True, exist_ok=True)
            path, append = output / _file_name(document.id), False
        self._guard.check(path)
        return path.open("ab") if append else path.open("wb")


def _file_name(id: str) -> str:
    """Different ids give different names, none hidden and none outside the folder."""
    name = "".join(
        letter if letter.isalnum() else quote(letter, safe=" ", errors="surrogatepass")
        for letter in id
    )
    name = (f"%2E{name[1:]}" if name.startswith(".") else name) + ".xml"
    if len(name.encode()) <= _MAX_NAME_BYTES:
        return name
    # A whole name has no +, so a shortened one cannot equal it.
    ending = f"+{hashlib.sha256(name.encode()).hexdigest()[:24]}.xml"
    return name.encode()[: _MAX_NAME_BYTES - len(ending)].decode(errors="ignore") + ending
