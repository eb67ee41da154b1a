"""Small documents through Kafka, against the same records as one file, and under 1,000 watches.

Both sides are whole processes. The daemon starts with an empty index and a filled topic, and is
timed until the last document is searchable; the producer, which would take a core, has finished.
"""

import asyncio
import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import mkdtemp

from lxml import etree

from benchmarks.corpora import MB, Bench
from benchmarks.findings import Findings, Row, at_least, at_most
from benchmarks.kafka.daemon import create_topics, serving, wait_until_saved
from benchmarks.kafka.documents import as_one, send, small_documents
from benchmarks.processes import cpu_seconds, index_command, run_seconds
from benchmarks.queries import THRESHOLDS, TOP, BenchQuery
from benchmarks.records import own_words
from benchmarks.timing import take_turns, warm_seconds
from prtkq_daemon import Client
from prtkq_daemon.kafka.local_broker import LocalBroker
from prtkq_stream import Index, Query

_WATCHES = 1_000


@dataclass
class _Backlog:
    """A broker's filled topic, and what the latest daemon to drain it left."""

    broker: LocalBroker
    folder: Path
    count: int = 0
    index: Path = Path()
    alerts: int = 0
    watches: int = 0
    daemon_cpu: list[float] = field(default_factory=list)
    broker_cpu: list[float] = field(default_factory=list)

    def fill(self, documents: Sequence[bytes], watches: Sequence[Query]) -> None:
        create_topics(self.broker.address)
        # Watches go first, since they pass over older documents.
        asyncio.run(_add_watches(self.broker.address, watches))
        send(self.broker.address, documents)
        self.count = len(documents)
        wait_until_saved(self.broker)

    def drain(self) -> float:
        self.index = Path(mkdtemp(dir=self.folder), "index")
        start, broker_before = time.perf_counter(), cpu_seconds(self.broker.pid)
        with serving(self.broker.address, self.index) as daemon:
            daemon.wait_indexed(self.count)
            took = time.perf_counter() - start
            self.daemon_cpu.append(cpu_seconds(daemon.process.pid))
            self.broker_cpu.append(cpu_seconds(self.broker.pid) - broker_before)
            self.alerts = int(daemon.metric("alerts_total"))
            self.watches = int(daemon.metric("watches"))
        wait_until_saved(self.broker)
        return took


def run(bench: Bench) -> Findings:
    documents = small_documents(bench)
    with (
        bench.temporary() as folder,
        LocalBroker(folder / "plain") as plain_broker,
        LocalBroker(folder / "watched") as watched_broker,
    ):
        file, file_index = folder / "all.xml", folder / "all.idx"
        size = file.write_bytes(as_one(documents))
        plain, watched = (_Backlog(b, folder) for b in (plain_broker, watched_broker))
        plain.fill(documents, [])
        watched.fill(documents, list(_watches(documents)))
        trials = {
            "one file": lambda: run_seconds(index_command(file, file_index)),
            "Kafka": plain.drain,
            "Kafka with watches": watched.drain,
        }
        took = take_turns(trials, rounds=3)
        findings = Findings()
        with Index.open(file_index) as whole, Index.open(plain.index) as streamed:
            queries = [_compare(q, whole, streamed, findings) for q in bench.queries["dblp"]]
    if watched.watches != _WATCHES or not watched.alerts:
        findings.faults.append(f"{watched.watches} watches raised {watched.alerts} alerts")
    findings.tables = {
        f"Indexing {len(documents):,} records": [
            {"as": name, "s": seconds, "MB/s": size / MB / seconds} | _costs(backlog)
            for (name, seconds), backlog in zip(took.items(), (None, plain, watched), strict=True)
        ],
        "Querying them (geometric means over thresholds)": queries,
    }
    slowdowns = [row["streamed ÷ one file"] for row in queries]
    watched_rate = took["Kafka"] / took["Kafka with watches"]
    findings.targets = [
        at_least("ingest rate, Kafka ÷ one file", took["one file"] / took["Kafka"], 0.5),
        at_most("query time, streamed ÷ one file, geometric mean", geometric_mean(slowdowns), 3),
        at_most("query time, streamed ÷ one file, worst query", max(slowdowns), 3),
        at_least(f"ingest rate, {_WATCHES:,} watches ÷ none", watched_rate, 0.5),
    ]
    return findings


def _costs(backlog: _Backlog | None) -> Row:
    return {
        "daemon's CPU, s": backlog and median(backlog.daemon_cpu),
        "broker's CPU, s": backlog and median(backlog.broker_cpu),
        "alerts": backlog and backlog.alerts,
    }


def _watches(documents: Sequence[bytes]) -> Iterator[Query]:
    """Pairs of words drawn evenly from a sample's vocabulary; every other pair shares a record."""
    rng = random.Random(0)
    bags = [_words(xml) for xml in rng.choices(documents, k=_WATCHES)]
    holder = {word: bag for bag in bags for word in bag}
    vocabulary = list(holder)
    for number in range(_WATCHES):
        first = rng.choice(vocabulary)
        others = [word for word in holder[first] if word != first] if number % 2 else vocabulary
        yield Query([first, rng.choice(others)], limit=TOP)


def _words(xml: bytes) -> list[str]:
    words = {word for element in etree.fromstring(xml).iter() for word in own_words(element)}
    return sorted(word for word in words if word.isalpha())


async def _add_watches(broker: str, watches: Sequence[Query]) -> None:
    async with Client(broker) as client:
        for number, query in enumerate(watches):
            await client.add_watch(f"w{number}", query)


def _compare(query: BenchQuery, whole: Index, streamed: Index, findings: Findings) -> Row:
    samples = []
    for threshold in THRESHOLDS:
        asked = Query(query.keywords, threshold, limit=TOP)
        calls = {"whole": partial(whole.search, asked), "streamed": partial(streamed.search, asked)}
        samples.append(warm_seconds(calls))
        # The file's root, which no small document has, may be one answer more.
        if (extra := calls["whole"]().total - calls["streamed"]().total) not in (0, 1):
            findings.faults.append(f"{query.name} at {threshold}: the file has {extra:+} answers")
    return {
        "query": " ".join(query.keywords),
        "one file, ms": 1000 * geometric_mean(sample["whole"] for sample in samples),
        "streamed ÷ one file": geometric_mean(s["streamed"] / s["whole"] for s in samples),
    }
