"""The arguments shared by the commands that open an index or ask a query."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from prtkq_stream.query import ALGORITHMS, FIELDS, SEMANTICS, Query

Command = Callable[..., None]

index_option = click.option(
    "--index",
    "index_path",
    required=True,
    metavar="DIR",
    type=click.Path(path_type=Path, readable=False),
    envvar="PRTKQ_INDEX",
    show_envvar=True,
    help="The index's folder.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
keywords_argument = click.argument("keywords", metavar="KEYWORD...", nargs=-1, required=True)
threshold_option = click.option(
    "--threshold", default=0.5, show_default=True, help="The least probability of an answer."
)
semantics_option = click.option(
    "--semantics",
    type=click.Choice(SEMANTICS),
    default=SEMANTICS[0],
    show_default=True,
    help="With slca, every element inside takes from an element, not just answers.",
)


def stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several decorators as one, in the order in which help lists them."""
    return lambda command: functools.reduce(lambda c, d: d(c), reversed(decorators), command)


def query_options(command: Command) -> Command:
    """Add KEYWORD... and the query flags. The command receives `query`."""

    @stack(
        keywords_argument,
        threshold_option,
        click.option("--limit", default=100, show_default=True, help="Answers shown; 0 for all."),
        click.option(
            "--algorithm",
            type=click.Choice(ALGORITHMS),
            default=ALGORITHMS[0],
            show_default=True,
            help="pi and baseline are exact; approximate may estimate.",
        ),
        semantics_option,
        click.option(
            "--bounds-only",
            is_flag=True,
            help="The same answers, with an interval where that is enough to decide.",
        ),
    )
    @functools.wraps(command)
    def with_query(**arguments: Any) -> None:
        query = Query(**{name: arguments.pop(name) for name in FIELDS})
        command(query=query, **arguments)

    return with_query
