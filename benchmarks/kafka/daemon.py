"""A real `prtkq serve` process, watched through its metrics."""

import re
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

import click

from benchmarks.processes import PRTKQ, family, running
from prtkq_daemon.kafka.local_broker import free_port

_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 600


@dataclass(frozen=True, slots=True)
class Daemon:
    process: subprocess.Popen[bytes]
    port: int
    log: Path

    def metric(self, series: str) -> float:
        """0 until the daemon listens."""
        if self.process.poll() is not None:
            raise click.ClickException(f"the daemon stopped:\n{self.log.read_text()[-2000:]}")
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            try:
                connection.request("GET", "/metrics")
            except ConnectionRefusedError:
                return 0
            page = connection.getresponse().read().decode()
        (value,) = re.findall(rf"^prtkq_{re.escape(series)} (\S+)$", page, re.MULTILINE)
        return float(value)

    def indexed(self) -> int:
        return int(self.metric('documents_total{status="indexed"}'))

    def cpu_seconds(self) -> float:
        return sum(sum(member.cpu_times()[:2]) for member in family(self.process.pid))

    def wait_ready(self) -> None:
        wait_until(lambda: self.metric("ready") == 1, "the daemon to be ready")

    def wait_indexed(self, count: int) -> None:
        wait_until(lambda: self.indexed() >= count, f"{count:,} documents to be indexed")


@contextmanager
def serving(broker: str, index: Path) -> Iterator[Daemon]:
    """With its default settings."""
    port, log = free_port(), index.with_suffix(".log")
    options = ["--index", str(index), "--kafka", broker, "--metrics-port", str(port)]
    with running([PRTKQ, "serve", *options], log) as process:
        yield Daemon(process, port, log)


def wait_until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise click.ClickException(f"gave up waiting for {what}")
        time.sleep(_POLL_SECONDS)
