"""DBLP's records as small documents, detections as messages, and their way onto the topics."""

import asyncio
import random
from collections.abc import Iterable, Sequence
from itertools import cycle, islice

from lxml import etree

from benchmarks.corpora import DBLP_136, Bench
from benchmarks.records import read_records
from prtkq_daemon import Client
from prtkq_stream import Query

DETECTIONS_PER_IMAGE = 100
_COUNT = 100_000
_CLASSES = ("ship", "harbor", "storage-tank", "small-vehicle", "large-vehicle", "plane")


def small_documents(bench: Bench) -> list[bytes]:
    records = read_records(bench.file(DBLP_136), DBLP_136.family)
    documents = (etree.tostring(record, encoding="utf-8", with_tail=False) for record in records)
    return list(islice(cycle(documents), bench.scaled(_COUNT)))


def as_one(documents: Iterable[bytes]) -> bytes:
    return b"<dblp>" + b"".join(documents) + b"</dblp>"


def detection_messages(count: int) -> list[dict[str, object]]:
    """Synthetic: boxes of a few classes, scattered evenly over each image."""
    rng = random.Random(0)

    def detection() -> dict[str, object]:
        x, y = round(rng.uniform(0, 4000), 1), round(rng.uniform(0, 4000), 1)
        box = [x, y, round(x + rng.uniform(8, 80), 1), round(y + rng.uniform(8, 80), 1)]
        return {"class": rng.choice(_CLASSES), "score": round(rng.uniform(0.05, 1), 3), "bbox": box}

    meta = {"time": "2026-03-01T10:00:00Z", "pixel-size": 0.3}
    return [
        {"detections": [detection() for _ in range(DETECTIONS_PER_IMAGE)], "meta": meta}
        for _ in range(count)
    ]


def send(broker: str, prefix: str, documents: Sequence[bytes]) -> None:
    """Returns once the broker has them all."""

    async def produce() -> None:
        async with Client(broker, prefix=prefix) as client:
            await client.send(((f"d{n}", xml) for n, xml in enumerate(documents)), wait=False)

    asyncio.run(produce())


def add_watches(broker: str, prefix: str, watches: Sequence[Query]) -> None:
    async def add() -> None:
        async with Client(broker, prefix=prefix) as client:
            for number, query in enumerate(watches):
                await client.add_watch(f"w{number}", query)

    asyncio.run(add())
