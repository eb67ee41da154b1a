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
from prtkq_daemon.demo.survey import save_survey
from prtkq_daemon.kafka.local_broker import LocalBroker, free_port
from prtkq_daemon.kafka.tether import Tethered
from prtkq_stream import Query
from prtkq_stream.cli.report import Output, show_result
from prtkq_stream.errors import PrtkqError
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.options import InputOptions

_QUERIES = {
    "Where is there probably a ship and a storage tank?": Query(["ship", "storage-tank"], limit=5),
    "An empty result says why:": Query(["ship", "submarine"]),
}
_LATE_IMAGE = b"""<image><object prob="0.9">ship</object><object prob="0.8">boat</object></image>"""


@click.command()
@click.option(
    "--save",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Only write the survey: detections, ground truth, metadata and pictures.",
)
def demo(save: Path | None) -> None:
    """Run a local broker and the daemon on a synthetic survey.

    Everything runs on loopback, in a temporary folder, and is gone afterwards.

    \b
    Example:
      prtkq demo
    """
    if save:
        save_survey(save)
        click.echo(f"Wrote detections.csv, truth.csv, images.csv and pictures/ in {save}.")
        return
    with (
        tempfile.TemporaryDirectory(prefix="prtkq-demo-") as folder,
        LocalBroker(Path(folder, "broker")) as broker,
        _daemon(Path(folder), broker.address) as metrics_port,
    ):
        _say(f"Started a Kafka broker on {broker.address}, and the daemon.")
        run_quietly(_tour(broker.address, Path(folder)))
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


async def _tour(kafka: str, folder: Path) -> None:
    save_survey(folder, pictures=False)
    found = find_documents([str(folder / "detections.csv")], InputOptions())
    images = [
        (d.id, d.content) for d in found if isinstance(d, Document) and isinstance(d.content, bytes)
    ]
    async with Client(kafka) as client:
        receipts = await client.send(images)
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
    click.echo("$ prtkq watch add traffic ship boat --threshold 0.5")
    await client.add_watch("traffic", Query(["ship", "boat"], 0.5))
    async with client.alerts() as alerts:
        await client.add("north-13", _LATE_IMAGE)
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
