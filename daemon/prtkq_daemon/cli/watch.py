"""`prtkq watch`."""

import json
import shlex
from collections import OrderedDict
from collections.abc import Sequence

import click

from prtkq_daemon.cli.options import client_options
from prtkq_daemon.client.client import Client
from prtkq_daemon.protocol.watches import Alert
from prtkq_stream import Query
from prtkq_stream.cli.options import query_options
from prtkq_stream.cli.terminal import printable
from prtkq_stream.errors import NotFoundError

_REMEMBERED_ALERTS = 100_000

_json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")


@click.group()
def watch() -> None:
    """Raise an alert for each later document that answers a query.

    \b
    Example:
      prtkq watch add danger hazard building --threshold 0.4 --kafka localhost:9092
      prtkq watch follow --kafka localhost:9092
    """


@watch.command()
@click.argument("name")
@query_options
@client_options
async def add(client: Client, name: str, query: Query) -> None:
    """Add or replace a watch. It applies to the documents sent from now on.

    \b
    Example:
      prtkq watch add danger hazard building --threshold 0.4 --kafka localhost:9092
    """
    # Writing it again would move its start past documents that are still waiting to be indexed.
    if (await client.watches()).get(name) != query:
        await client.add_watch(name, query)


@watch.command("list")
@_json_option
@client_options
async def list_(client: Client, as_json: bool) -> None:
    """Print each watch, as the arguments that would add it.

    \b
    Example:
      prtkq watch list --kafka localhost:9092
    """
    for name, query in (await client.watches()).items():
        if as_json:
            click.echo(json.dumps({"name": name} | query.to_dict()))
        else:
            click.echo(printable(shlex.join([name, *query.to_arguments()])))


@watch.command()
@click.argument("name")
@client_options
async def remove(client: Client, name: str) -> None:
    """Remove a watch.

    \b
    Example:
      prtkq watch remove danger --kafka localhost:9092
    """
    if name not in await client.watches():
        raise NotFoundError(f"there is no watch {name!r}; `prtkq watch list` shows them")
    await client.remove_watch(name)


@watch.command()
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option("--from-start", is_flag=True, help="Begin with the oldest alert that Kafka has.")
@click.option(
    "--count", type=click.IntRange(0), default=0, metavar="N", help="Stop after N alerts."
)
@_json_option
@client_options
async def follow(
    client: Client, names: Sequence[str], from_start: bool, count: int, as_json: bool
) -> None:
    """Print the alerts of these watches, or of all, as they come. Repeats are left out.

    \b
    Example:
      prtkq watch follow danger --json --kafka localhost:9092
    """
    recent: OrderedDict[str, None] = OrderedDict()
    shown = 0
    async with client.alerts(from_start=from_start) as alerts:
        async for alert in alerts:
            if alert.id in recent or (names and alert.watch not in names):
                continue
            recent[alert.id] = None
            if len(recent) > _REMEMBERED_ALERTS:
                recent.popitem(last=False)
            click.echo(json.dumps(alert.to_dict()) if as_json else describe_alert(alert))
            if (shown := shown + 1) == count:
                return


def describe_alert(alert: Alert) -> str:
    total = alert.result.total
    lines = [f"{alert.watch}: {total:,} answer{'s' * (total != 1)} in {alert.document}"]
    for answer in alert.result.answers:
        bounded = answer.probability is None
        chance = f">={answer.lower:.4f}" if bounded else f"{answer.probability:.4f}"
        lines.append(f"  {chance}  {answer.path}  {answer.snippet}")
    return "\n".join(map(printable, lines))
