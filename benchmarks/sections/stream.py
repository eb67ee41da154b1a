"""Small documents through Kafka, against one file and under 1,000 watches; detections too.

Both sides are whole processes. The daemon starts with an empty index and a filled topic, and is
timed until the last document is searchable; the producer, which would take a core, has finished.
"""

import json
import os
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import msgpack
from lxml import etree

from benchmarks.corpora import MB, Bench
from benchmarks.findings import Findings, Row, at_least, at_most
from benchmarks.kafka.backlog import Backlog
from benchmarks.kafka.broker import apache_kafka
from benchmarks.kafka.documents import (
    DETECTIONS_PER_IMAGE,
    as_one,
    detection_messages,
    small_documents,
)
from benchmarks.processes import index_command, run_seconds
from benchmarks.queries import THRESHOLDS, TOP, BenchQuery
from benchmarks.records import own_words
from benchmarks.timing import take_turns, warm_seconds
from prtkq_stream import Index, Query
from tests.cluster.apache import ApacheKafka

_WATCHES = 1_000
_IMAGES = 5_000
_ROUNDS = 3
_ENCODERS: dict[str, Callable[[object], bytes]] = {
    "JSON": lambda message: json.dumps(message).encode(),
    "MessagePack": msgpack.packb,
}


@dataclass
class _OneFile:
    source: Path
    index: Path
    _cpu: list[float] = field(default_factory=list)

    def build(self) -> float:
        before = os.times()
        took = run_seconds(index_command(self.source, self.index))
        after = os.times()
        user = after.children_user - before.children_user
        self._cpu.append(user + after.children_system - before.children_system)
        return took

    def costs(self) -> Row:
        return {"CPU, s": median(self._cpu), "broker's CPU, s": None}


def run(bench: Bench) -> Findings:
    findings = Findings()
    with bench.temporary() as folder, apache_kafka(folder) as broker:
        _records(bench, broker, folder, findings)
        _detections(bench, broker, folder, findings)
    return findings


def _records(bench: Bench, broker: ApacheKafka, folder: Path, findings: Findings) -> None:
    documents = small_documents(bench)
    file = _OneFile(folder / "all.xml", folder / "all.idx")
    size = file.source.write_bytes(as_one(documents))
    plain, watched = (Backlog(broker, prefix, folder) for prefix in ("plain", "watched"))
    plain.fill(documents)
    watched.fill(documents, list(_watches(documents)))
    trials = {"one file": file.build, "Kafka": plain.drain, "Kafka with watches": watched.drain}
    took = take_turns(trials, _ROUNDS)
    with Index.open(file.index) as whole, Index.open(plain.index) as streamed:
        queries = [_compare(q, whole, streamed, findings) for q in bench.queries["dblp"]]
    if watched.watches != _WATCHES or not watched.alerts:
        findings.faults.append(f"{watched.watches} watches raised {watched.alerts} alerts")
    costs = file.costs(), plain.costs(), watched.costs()
    findings.tables[f"Indexing {len(documents):,} records ({watched.alerts:,} alerts)"] = [
        {"as": name, "s": seconds, "MB/s": size / MB / seconds} | cost
        for (name, seconds), cost in zip(took.items(), costs, strict=True)
    ]
    findings.tables["Querying them (geometric means over thresholds)"] = queries
    slowdowns = [row["streamed ÷ one file"] for row in queries]
    watched_rate = took["Kafka"] / took["Kafka with watches"]
    findings.targets += [
        at_most("CPU time, daemon ÷ one file", costs[1]["CPU, s"] / costs[0]["CPU, s"], 2),
        at_least("ingest rate, Kafka ÷ one file", took["one file"] / took["Kafka"], 0.5),
        at_most("query time, streamed ÷ one file, geometric mean", geometric_mean(slowdowns), 3),
        at_most("query time, streamed ÷ one file, worst query", max(slowdowns), 3),
        at_least(f"ingest rate, {_WATCHES:,} watches ÷ none", watched_rate, 0.5),
    ]


def _detections(bench: Bench, broker: ApacheKafka, folder: Path, findings: Findings) -> None:
    messages = detection_messages(bench.scaled(_IMAGES))
    backlogs = {name: Backlog(broker, name, folder) for name in _ENCODERS}
    for name, encode in _ENCODERS.items():
        backlogs[name].fill([encode(message) for message in messages])
    took = take_turns({name: backlog.drain for name, backlog in backlogs.items()}, _ROUNDS)
    count = len(messages) * DETECTIONS_PER_IMAGE
    findings.tables[f"Indexing {len(messages):,} messages of {DETECTIONS_PER_IMAGE} detections"] = [
        {"as": name, "s": seconds, "detections/s": count / seconds} | backlogs[name].costs()
        for name, seconds in took.items()
    ]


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
