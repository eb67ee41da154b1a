"""A real `prtkq serve` process, watched through its metrics."""

import asyncio
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

import click
import psutil

from benchmarks.processes import PRTKQ, running
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Cluster, Connections
from prtkq_daemon.kafka.local_broker import free_port
from prtkq_daemon.kafka.security import Security

_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 300


@dataclass(frozen=True, slots=True)
class Daemon:
    process: subprocess.Popen[bytes]
    port: int
    log: Path

    def metric(self, series: str) -> float:
        """0 while the daemon is not listening."""
        if self.process.poll() is not None:
            raise click.ClickException(f"the daemon stopped:\n{self.log.read_text()[-2000:]}")
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            try:
                # Asking for all would take a few per cent of the daemon's time.
                connection.request("GET", f"/metrics?name[]=prtkq_{series.partition('{')[0]}")
                page = connection.getresponse().read().decode()
            except ConnectionError:
                return 0
        (value,) = re.findall(rf"^prtkq_{re.escape(series)} (\S+)$", page, re.MULTILINE)
        return float(value)

    def indexed(self) -> int:
        return int(self.metric('documents_total{status="indexed"}'))

    def wait_idle(self) -> None:
        """Merges go on after the last commit, in threads beside the event loop's."""

        def work_done() -> float:
            _, *others = psutil.Process(self.process.pid).threads()
            return sum(thread.user_time + thread.system_time for thread in others)

        def settled() -> bool:
            before = work_done()
            time.sleep(0.5)
            return work_done() - before < 0.03

        wait_until(settled, "the daemon to fall idle")

    def wait_ready(self) -> None:
        wait_until(lambda: self.metric("ready") == 1, "the daemon to be ready")

    def wait_indexed(self, count: int) -> None:
        wait_until(lambda: self.indexed() >= count, f"{count:,} documents to be indexed")


@contextmanager
def serving(broker: str, prefix: str, index: Path) -> Iterator[Daemon]:
    """With its default settings."""
    port, log = free_port(), index.with_suffix(".log")
    options = ["--index", str(index), "--kafka", broker, "--metrics-port", str(port)]
    with running([PRTKQ, "serve", *options, "--topic-prefix", prefix], log) as process:
        yield Daemon(process, port, log)


def create_topics(broker: str, prefix: str) -> None:
    async def create() -> None:
        connections = Connections(Cluster(broker, prefix, Security()))
        try:
            await (await Catalog.open(connections)).create_missing_topics()
        finally:
            await connections.close()

    asyncio.run(create())


def wait_until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise click.ClickException(f"gave up waiting for {what}")
        time.sleep(_POLL_SECONDS)
