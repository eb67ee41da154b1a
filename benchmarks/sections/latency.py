"""A selective query through Kafka: against an echo service, and while the daemon indexes.

The load is a burst of documents of 100 records each, which a producer can send faster than the
daemon indexes them. Every burst replaces the same ids, so the answers stay the same throughout.

The echo service is also measured while the daemon indexes, which shows how much of a delay comes
from sharing the cores.
"""

import asyncio
import json
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AsyncExitStack, ExitStack, contextmanager
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, median
from tempfile import NamedTemporaryFile

import click

from benchmarks.corpora import MB, Bench
from benchmarks.findings import Findings, Row, at_least, at_most
from benchmarks.kafka.broker import apache_kafka
from benchmarks.kafka.caller import Caller, calling
from benchmarks.kafka.daemon import Daemon, create_topics, serving, wait_until
from benchmarks.kafka.documents import as_one, send, small_documents
from benchmarks.processes import cpu_seconds, running
from benchmarks.queries import TOP
from benchmarks.timing import p99
from benchmarks.yardsticks import echo
from prtkq_daemon.protocol.topics import DEFAULT_PREFIX
from prtkq_stream import Query
from tests.cluster.apache import ApacheKafka

_QUERY = "rare-together"
_RECORDS_PER_DOCUMENT = 100
_IDLE_ROUNDS = 5
_BURSTS = 3
# Java compiles a method fully only after some 15,000 calls.
_WARMING = 5
_IN_FLIGHT = 64
_CALLS_PER_LOOK = 20
_BURST_SECONDS = 60


@dataclass
class _Load:
    """Keeps the daemon indexing, from a process of its own so as not to delay our event loop."""

    broker: ApacheKafka
    daemon: Daemon
    producer: Executor
    documents: Sequence[bytes]
    sent: int = 0

    def start(self) -> None:
        """Returns once the first of the burst is in the index."""
        before = self.sent
        self.sent += len(self.documents)
        sending = self.producer.submit(send, self.broker.address, DEFAULT_PREFIX, self.documents)

        def begun() -> bool:
            if sending.done():
                sending.result()
            return self.daemon.indexed() > before

        wait_until(begun, "indexing to begin")

    def wait_done(self) -> None:
        self.daemon.wait_indexed(self.sent)


@dataclass
class _Samples:
    trips: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    rates: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    cpu: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))
    replies: list[Row] = field(default_factory=list)
    ingest_rates: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))


def run(bench: Bench) -> Findings:
    records = small_documents(bench)
    starts = range(0, len(records), _RECORDS_PER_DOCUMENT)
    documents = [as_one(records[start : start + _RECORDS_PER_DOCUMENT]) for start in starts]
    (keywords,) = (query.keywords for query in bench.queries["dblp"] if query.name == _QUERY)
    with ExitStack() as stack:
        folder = stack.enter_context(bench.temporary())
        broker = stack.enter_context(apache_kafka(folder))
        create_topics(broker.address, echo.PREFIX)
        daemon = stack.enter_context(serving(broker.address, DEFAULT_PREFIX, folder / "index"))
        producer = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
        daemon.wait_ready()
        load = _Load(broker, daemon, producer, documents)
        load.start()
        load.wait_done()
        request = json.dumps(Query(keywords, limit=TOP).to_dict()).encode()
        return asyncio.run(_measure(load, request, max(100, bench.scaled(1000))))


async def _measure(load: _Load, request: bytes, calls: int) -> Findings:
    samples = _Samples()
    async with AsyncExitStack() as stack:
        address = load.broker.address
        pids = {"echo": stack.enter_context(_echoing(address)), "daemon": load.daemon.process.pid}
        callers = {
            name: await stack.enter_async_context(calling(address, prefix, request))
            for name, prefix in [("echo", echo.PREFIX), ("daemon", DEFAULT_PREFIX)]
        }
        load.daemon.wait_idle()
        for caller in callers.values():
            await caller.round_trips(_WARMING * calls)
            await caller.replies_per_second(_IN_FLIGHT, calls // 10)
        for _ in range(_IDLE_ROUNDS):
            for name, caller in callers.items():
                watched = {"service's": pids[name], "broker's": load.broker.pid}
                await _call_while_idle(name, caller, calls, watched, samples)
        for _ in range(_BURSTS):
            samples.replies.append(json.loads(await callers["daemon"].call()))
            await _call_during_burst("daemon, indexing", callers["daemon"], load, samples)
            await _call_during_burst("echo, daemon indexing", callers["echo"], load, samples)
    statuses = ("invalid", "timeout", "error")
    failed = sum(load.daemon.metric(f'queries_total{{status="{status}"}}') for status in statuses)
    findings = _findings(samples)
    if failed or any(
        reply["answers"] != samples.replies[0]["answers"] for reply in samples.replies
    ):
        findings.faults.append(f"{failed:.0f} queries failed, or the answers changed")
    return findings


@contextmanager
def _echoing(broker: str) -> Iterator[int]:
    with (
        NamedTemporaryFile() as log,
        running([sys.executable, echo.__file__, broker], Path(log.name)) as service,
    ):
        wait_until(lambda: bool(log.read()) or service.poll() is not None, "the echo service")
        yield service.pid


async def _call_while_idle(
    name: str, caller: Caller, calls: int, watched: Mapping[str, int], samples: _Samples
) -> None:
    before = {whose: cpu_seconds(pid) for whose, pid in watched.items()}
    samples.trips[name] += await caller.round_trips(calls)
    for whose, pid in watched.items():
        samples.cpu[name, whose] += cpu_seconds(pid) - before[whose]
    samples.rates[name].append(await caller.replies_per_second(_IN_FLIGHT, calls // 10))


async def _call_during_burst(name: str, caller: Caller, load: _Load, samples: _Samples) -> None:
    load.daemon.wait_idle()
    load.start()
    start, before = time.perf_counter(), load.daemon.indexed()
    kept = False
    while time.perf_counter() - start < _BURST_SECONDS:
        trips = await caller.round_trips(_CALLS_PER_LOOK)
        # Trips count only if indexing outlasted them.
        if load.daemon.indexed() >= load.sent:
            break
        samples.trips[name] += trips
        kept = True
    if kept:
        ingested = (load.daemon.indexed() - before) * fmean(map(len, load.documents))
        samples.ingest_rates[name].append(ingested / MB / (time.perf_counter() - start))
    load.wait_done()


def _findings(samples: _Samples) -> Findings:
    if "daemon, indexing" not in samples.ingest_rates:
        raise click.ClickException("indexing ended before it could be measured; raise --scale")
    rows: dict[str, Row] = {
        name: {
            "service": name,
            "round trips": len(trips),
            "median, ms": 1000 * median(trips),
            "p99, ms": 1000 * p99(trips),
            "replies/s": median(samples.rates[name]) if name in samples.rates else None,
            "indexing, MB/s": None if name in samples.rates else median(samples.ingest_rates[name]),
        }
        | {
            f"{whose} CPU, ms a trip": 1000 * samples.cpu[name, whose] / len(trips) or None
            for whose in ("service's", "broker's")
        }
        for name, trips in samples.trips.items()
    }

    def ratio(column: str, over: str, under: str) -> float:
        return float(rows[over][column] / rows[under][column])

    total = samples.replies[0].get("total")
    title = f"Round trips for the top ten of {total} answers (replies/s: {_IN_FLIGHT} in flight)"
    targets = [
        at_most("median round trip, daemon ÷ echo", ratio("median, ms", "daemon", "echo"), 1.3),
        at_least("throughput, daemon ÷ echo", ratio("replies/s", "daemon", "echo"), 0.6),
        at_most(
            "p99 round trip, indexing ÷ idle", ratio("p99, ms", "daemon, indexing", "daemon"), 4
        ),
    ]
    return Findings({title: list(rows.values())}, targets)
