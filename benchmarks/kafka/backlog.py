"""A filled documents topic, and what it costs a new daemon to index it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from tempfile import mkdtemp

from benchmarks.findings import Row
from benchmarks.kafka.daemon import create_topics, serving
from benchmarks.kafka.documents import add_watches, send
from benchmarks.processes import cpu_seconds
from prtkq_stream import Query
from tests.cluster.apache import ApacheKafka


@dataclass
class Backlog:
    broker: ApacheKafka
    prefix: str
    folder: Path
    count: int = 0
    index: Path = Path()
    """Of the latest daemon, as are `alerts` and `watches`."""
    alerts: int = 0
    watches: int = 0
    _daemon_cpu: list[float] = field(default_factory=list)
    _broker_cpu: list[float] = field(default_factory=list)

    def fill(self, documents: Sequence[bytes], watches: Sequence[Query] = ()) -> None:
        create_topics(self.broker.address, self.prefix)
        # Watches go first, since they pass over older documents.
        add_watches(self.broker.address, self.prefix, watches)
        send(self.broker.address, self.prefix, documents)
        self.count = len(documents)

    def drain(self) -> float:
        """Seconds from the launch until all is searchable. CPU time counts later merges too."""
        self.index = Path(mkdtemp(dir=self.folder), "index")
        start, broker_before = time.perf_counter(), cpu_seconds(self.broker.pid)
        with serving(self.broker.address, self.prefix, self.index) as daemon:
            daemon.wait_indexed(self.count)
            took = time.perf_counter() - start
            daemon.wait_idle()
            self._daemon_cpu.append(cpu_seconds(daemon.process.pid))
            self._broker_cpu.append(cpu_seconds(self.broker.pid) - broker_before)
            self.alerts = int(daemon.metric("alerts_total"))
            self.watches = int(daemon.metric("watches"))
        return took

    def costs(self) -> Row:
        return {"CPU, s": median(self._daemon_cpu), "broker's CPU, s": median(self._broker_cpu)}
