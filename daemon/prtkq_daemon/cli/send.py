"""`prtkq send`."""

import asyncio
import sys
import threading
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

import click

from prtkq_daemon.cli.options import client_options
from prtkq_daemon.client.client import Client
from prtkq_daemon.client.packing import pack
from prtkq_daemon.client.sending import Change
from prtkq_daemon.protocol.receipts import Receipt
from prtkq_stream.cli.inputs import input_options
from prtkq_stream.cli.terminal import progress_bar, report_error
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.discover import find_documents, input_size
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.options import InputOptions

_Item = TypeVar("_Item")

_READ_AHEAD = 16


@click.command()
@input_options
@click.option("--wait", is_flag=True, help="Return only once every change is searchable.")
@click.option("--delete", is_flag=True, help="Take each PATH as an id, and delete that document.")
@client_options
async def send(
    client: Client, paths: Sequence[str], options: InputOptions, wait: bool, delete: bool
) -> None:
    """Send files, folders or - (stdin) to the daemon, to be indexed.

    Takes what `prtkq index` takes. A bad input is reported, and the others go in.

    \b
    Examples:
      prtkq send survey/ --kafka localhost:9092 --wait
      prtkq send --delete survey/north.xml --kafka localhost:9092
    """
    statuses: Counter[str] = Counter()
    if delete:
        if options != InputOptions():
            raise click.UsageError("--delete takes ids as its arguments, and no input options.")
        receipts = await client.send([(name, None) for name in paths], wait=wait)
    else:
        with progress_bar("Sending", input_size(paths)) as advance:
            changes = _changes(find_documents(paths, options, advance), statuses)
            receipts = await client.send(_in_a_thread(changes), wait=wait)
    _report(receipts, statuses)
    sys.exit(1 if statuses["rejected"] else 0)


def _changes(found: Iterable[Document | DocumentError], statuses: Counter[str]) -> Iterator[Change]:
    for document in found:
        try:
            if isinstance(document, DocumentError):
                raise document
            yield document.id, pack(document)
        except DocumentError as error:
            report_error(error)
            statuses["rejected"] += 1


def _report(receipts: Iterable[Receipt], statuses: Counter[str]) -> None:
    for receipt in receipts:
        statuses[receipt.status] += 1
        if receipt.reason:
            report_error(DocumentError(receipt.reason))
    counts = ", ".join(f"{count:,} {status}" for status, count in sorted(statuses.items()))
    click.echo(counts or "0 sent")


async def _in_a_thread(items: Iterator[_Item]) -> AsyncIterator[_Item]:
    """So that messages keep flowing while the next file, or a slow pipe, is read."""
    loop = asyncio.get_running_loop()
    queue: asyncio.Queue[_Item | Exception] = asyncio.Queue()
    room = threading.Semaphore(_READ_AHEAD)

    def read() -> None:
        with suppress(RuntimeError):  # the loop has closed
            while room.acquire():
                try:
                    item = next(items)
                except Exception as end:
                    loop.call_soon_threadsafe(queue.put_nowait, end)
                    return
                loop.call_soon_threadsafe(queue.put_nowait, item)

    # An executor's thread would hold up Ctrl-C for as long as stdin is open.
    threading.Thread(target=read, daemon=True).start()
    while not isinstance(item := await queue.get(), Exception):
        room.release()
        yield item
    if not isinstance(item, StopIteration):
        raise item
