"""DBLP's records as small documents, and their way onto the documents topic."""

import asyncio
from collections.abc import Iterable, Sequence
from itertools import cycle, islice

from lxml import etree

from benchmarks.corpora import DBLP_136, Bench
from benchmarks.records import read_records
from prtkq_daemon import Client

_COUNT = 100_000


def small_documents(bench: Bench) -> list[bytes]:
    records = read_records(bench.file(DBLP_136), DBLP_136.family)
    documents = (etree.tostring(record, encoding="utf-8", with_tail=False) for record in records)
    return list(islice(cycle(documents), bench.scaled(_COUNT)))


def as_one(documents: Iterable[bytes]) -> bytes:
    return b"<dblp>" + b"".join(documents) + b"</dblp>"


def send(broker: str, documents: Sequence[bytes]) -> None:
    """Returns once the broker has them all."""

    async def produce() -> None:
        async with Client(broker) as client:
            await client.send(((f"d{n}", xml) for n, xml in enumerate(documents)), wait=False)

    asyncio.run(produce())
