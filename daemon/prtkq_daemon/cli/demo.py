"""`prtkq demo`."""

import os
import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import click

from prtkq_daemon.cli.options import run_quietly
from prtkq_daemon.cli.watch import describe_alert
from prtkq_daemon.client.client import Client
from prtkq_daemon.deadlines import within
from prtkq_daemon.demo.survey import survey
from prtkq_daemon.kafka.local_broker import LocalBroker, free_port
from prtkq_daemon.kafka.tether import Tethered
from prtkq_stream import Query
from prtkq_stream.cli.report import Output, show_result
from prtkq_stream.errors import PrtkqError

_QUERIES = {
    "Where is there probably a hazard beside a building?": Query(
        ["hazard", "building"], 0.4, limit=5
    ),
    "A keyword can have several words, or alternatives:": Query(
        ["storage tank", "ship|boat"], 0.5, limit=3
    ),
    "With one keyword, the index alone gives the answers:": Query(["heliport"], 0.5, limit=3),
    "An empty result says why:": Query(["heliport", "submarine"]),
}
_LATE_IMAGE = b"""<image source="synthetic"><block>
    <object prob="0.9">clinic building</object>
    <mux><object prob="0.8">hazard fire</object><object prob="0.15">floodlight</object></mux>
</block></image>"""


@click.command()
def demo() -> None:
    """Run a local broker and the daemon on a synthetic survey.

    Everything runs on loopback, in a temporary folder, and is gone afterwards.

    \b
    Example:
      prtkq demo
    """
    with (
        tempfile.TemporaryDirectory(prefix="prtkq-demo-") as folder,
        LocalBroker(Path(folder, "broker")) as broker,
        _daemon(Path(folder), broker.address) as metrics_port,
    ):
        _say(f"Started a Kafka broker on {broker.address}, and the daemon.")
        run_quietly(_tour(broker.address))
        _say("\nThe daemon's node counters, from /metrics:")
        for line in _get(metrics_port, "/metrics").splitlines():
            if line.startswith("prtkq_nodes_total"):
                click.echo(line)
    _say("\nStopped the daemon and the broker.")


@contextmanager
def _daemon(folder: Path, kafka: str) -> Iterator[int]:
    port = free_port()
    command = [sys.executable, "-P", "-m", "prtkq_stream"]
    command += ["serve", "--index", str(folder / "index"), "--kafka", kafka]
    # The user's own settings are meant for another cluster.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PRTKQ_")}
    daemon = Tethered([*command, "--metrics-port", str(port)], folder / "log", environment)
    try:
        if not daemon.wait_until(lambda: _get(port, "/readyz").startswith("ok")):
            raise PrtkqError(f"the daemon did not start: {(folder / 'log').read_text()}")
        yield port
    finally:
        daemon.stop()


async def _tour(kafka: str) -> None:
    async with Client(kafka) as client:
        receipts = await client.send(survey())
        indexed = sum(receipt.status == "indexed" for receipt in receipts)
        _say(f"Streamed in a synthetic aerial survey: {indexed} images are searchable.")
        for caption, query in _QUERIES.items():
            _say(f"\n{caption}")
            flags = ["--threshold", str(query.threshold), "--limit", str(query.limit)]
            click.echo(f"$ prtkq ask {shlex.join([*query.keywords, *flags])}")
            show_result(await client.search(query), Output())
        await _show_a_watch(client)


async def _show_a_watch(client: Client) -> None:
    _say("\nA watch raises an alert when a later image answers it:")
    click.echo("$ prtkq watch add danger hazard building --threshold 0.5")
    await client.add_watch("danger", Query(["hazard", "building"], 0.5))
    async with client.alerts() as alerts:
        await client.add("old-town-5", _LATE_IMAGE)
        click.echo(describe_alert(await within(30, anext(alerts))))


def _get(port: int, path: str) -> str:
    """Empty while nothing listens."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
        try:
            connection.request("GET", path)
        except ConnectionError:
            return ""
        return connection.getresponse().read().decode()


def _say(text: str) -> None:
    click.secho(text, bold=True)
