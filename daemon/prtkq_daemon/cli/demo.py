"""`prtkq demo`."""

import asyncio
import os
import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from importlib.util import find_spec
from pathlib import Path

import click

from prtkq_daemon.cli.options import run_quietly
from prtkq_daemon.cli.watch import describe_alert
from prtkq_daemon.client.client import Client
from prtkq_daemon.deadlines import within
from prtkq_daemon.demo.port import METRES_PER_PIXEL
from prtkq_daemon.demo.survey import SURVEY_FILES, SurveyImage, save_survey, survey
from prtkq_daemon.kafka.local_broker import LocalBroker, free_port
from prtkq_daemon.kafka.tether import Tethered
from prtkq_daemon.protocol.receipts import Receipt
from prtkq_stream import Index, Query
from prtkq_stream.cli.explore import browser_options, check_extra, run_explorer
from prtkq_stream.cli.report import Output, show_result
from prtkq_stream.errors import PrtkqError

_QUERIES = {
    "Which ships probably have a storage tank within 50 m?": Query(
        ["ship", "storage-tank"], 0.8, limit=5, within="50m"
    ),
    "Which boats have at least three more close by, at the north site in March?": Query(
        ["boat"] * 4,
        0.7,
        limit=3,
        within="10m",
        where={"site": "north"},
        time="2026-03-01/2026-03-31",
    ),
    "Which ships are far from any pier?": Query(
        ["ship"], 0.9, limit=3, within="80m", without=["pier"]
    ),
    "An empty result says why:": Query(["ships", "pier"]),
}
_WATCH = Query(["ship", "storage-tank"], 0.7, within="20m")
_LATE_IMAGE = {"ship": (0.9, (100, 100, 360, 145)), "storage-tank": (0.8, (200, 180, 270, 250))}


@click.command()
@click.option("--explore", is_flag=True, help="Open the survey in the explorer instead.")
@browser_options
@click.option(
    "--save",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Only write the survey: detections, ground truth, metadata and pictures.",
)
def demo(explore: bool, port: int, no_browser: bool, save: Path | None) -> None:
    """Run a local broker and the daemon on a synthetic survey of ports.

    Everything runs on loopback, in a temporary folder, and is gone afterwards.

    \b
    Examples:
      prtkq demo
      prtkq demo --explore
    """
    if explore and save:
        raise click.UsageError("choose one of --explore and --save")
    if save:
        _save(save)
    elif explore:
        _explore(port, no_browser)
    else:
        _stream()


def _save(folder: Path) -> None:
    if taken := [name for name in SURVEY_FILES if (folder / name).exists()]:
        raise PrtkqError(f"{folder / taken[0]} exists already; name a new folder")
    can_paint = find_spec("pyvips") is not None
    save_survey(folder, pictures=can_paint)
    if can_paint:
        click.echo(f"Wrote detections.csv, truth.csv, images.csv and pictures/ in {folder}.")
    else:
        click.echo(f"Wrote the tables in {folder}. The pictures need the explore extra.")


def _explore(port: int, no_browser: bool) -> None:
    check_extra()
    click.echo("Drawing a synthetic survey of ports…", err=True)
    with tempfile.TemporaryDirectory(prefix="prtkq-demo-") as name:
        folder = Path(name)
        save_survey(folder)
        with Index.open(folder / "survey.idx", writable=True) as index:
            index.add(folder / "detections.csv", meta_table=folder / "images.csv")
        run_explorer(folder / "survey.idx", folder / "pictures", no_browser, port=port)


def _stream() -> None:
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
        receipts = await asyncio.gather(*(_send(client, image) for image in survey()))
        _say(f"Streamed in a detector's output for {len(receipts)} synthetic aerial images.")
        for caption, query in _QUERIES.items():
            _say(f"\n{caption}")
            click.echo(f"$ prtkq ask {shlex.join(query.to_arguments())}")
            show_result(await client.search(query), Output())
        await _show_a_watch(client)


async def _send(client: Client, image: SurveyImage) -> Receipt:
    classes, scores, outlines = zip(*image.detections, strict=True)
    return await client.add_detections(image.id, outlines, classes, scores, image.meta)


async def _show_a_watch(client: Client) -> None:
    _say("\nA watch raises an alert when a later image answers it:")
    click.echo(f"$ prtkq watch add fuelling {shlex.join(_WATCH.to_arguments())}")
    await client.add_watch("fuelling", _WATCH)
    scores, boxes = zip(*_LATE_IMAGE.values(), strict=True)
    async with client.alerts() as alerts:
        meta = {"pixel-size": METRES_PER_PIXEL}
        await client.add_detections("north-13", boxes, list(_LATE_IMAGE), scores, meta)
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
