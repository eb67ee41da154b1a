"""The arguments shared by the commands that open an index or ask a query."""

import functools
import logging
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import click

from prtkq_stream.errors import QueryError
from prtkq_stream.query import FIELDS, OPTIONS, Option, Query

Command = Callable[..., None]

log = logging.getLogger(__name__)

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


def stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several decorators as one, in the order in which help lists them."""
    return lambda command: functools.reduce(lambda c, d: d(c), reversed(decorators), command)


def query_options_but(*left_out: str) -> Callable[[Command], Command]:
    """Add KEYWORD... and the flags of all other query options. The command receives `query`."""
    assert set(left_out) <= set(FIELDS)
    options = [option for option in OPTIONS if option.name not in left_out]

    def decorate(command: Command) -> Command:
        @stack(
            click.argument("keywords", metavar="KEYWORD...", nargs=-1, required=True),
            *map(_flag, options),
        )
        @functools.wraps(command)
        def with_query(**arguments: Any) -> None:
            query = _take_query(arguments, options)
            command(query=query, **arguments)

        return with_query

    return decorate


query_options = query_options_but()


def _flag(option: Option) -> Callable[[Command], Command]:
    kind = option.kind
    declare = functools.partial(click.option, option.flag, help=option.help, metavar=kind.metavar)
    if kind.flag_type is bool:
        return declare(is_flag=True)
    if kind.flag_type is list:
        return declare(multiple=True, help=f"{option.help} May be repeated.")
    value_type = click.Choice(kind.choices) if kind.choices else kind.flag_type
    return declare(type=value_type, default=option.default, show_default=True)


def _take_query(arguments: dict[str, Any], options: Collection[Option]) -> Query:
    given = {}
    for option in options:
        if (value := arguments.pop(option.name)) is not None:
            try:
                given[option.name] = option.kind.from_flag(value)
            except ValueError as error:
                raise QueryError(f"{option.flag}: {error}") from None
    query = Query(arguments.pop("keywords"), **given)
    if query.near is None and len(query.parsed) < len(query.keywords):
        log.warning("a repeated keyword counts once; to count neighbours, add --within DISTANCE")
    return query
