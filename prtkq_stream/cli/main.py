"""The `prtkq` entry point: finds commands lazily and turns expected errors into one message."""

import importlib
import logging
import resource
import sys
from contextlib import suppress
from typing import Any

import click

from prtkq_stream.cli.terminal import harden_streams, printable, report_error
from prtkq_stream.errors import PrtkqError, QueryError

# Each is the function of that name in the module of that name. Importing only the one asked
# for keeps start-up short.
_COMMANDS = (
    "index",
    "query",
    "explain",
    "explore",
    "calibrate",
    "evaluate",
    "delete",
    "info",
    "check",
    "backup",
    "upgrade",
    "convert",
    "generate",
)
_PLUGIN_GROUP = "prtkq.commands"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS, *sorted(_plugins().names)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command | None = None
        if cmd_name in _COMMANDS:
            command = getattr(importlib.import_module(f"prtkq_stream.cli.{cmd_name}"), cmd_name)
        elif cmd_name in _plugins().names:
            command = _plugins()[cmd_name].load()
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in _COMMANDS and not ctx.resilient_parsing:
            from difflib import get_close_matches

            # click suggests only from commands that are already loaded.
            near = get_close_matches(args[0], self.list_commands(ctx), n=1)
            if near and near[0] != args[0]:
                ctx.fail(f"No such command {args[0]!r}. Did you mean {near[0]!r}?")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click exits quietly, as `prtkq query | head` expects
        except (PrtkqError, OSError) as error:
            report_error(error)
            ctx.exit(2 if isinstance(error, QueryError) else 1)


def _plugins() -> Any:
    from importlib.metadata import entry_points

    return entry_points(group=_PLUGIN_GROUP)


def _allow_many_files() -> None:
    """An index keeps all its files open, and one of several GB has more than the usual 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"{record.levelname.lower()}: {printable(record.getMessage())}", file=sys.stderr)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="prtkq-stream")
def main() -> None:
    """Find the smallest places where keywords occur together, with a given probability.

    \b
    Example:
      prtkq index survey.xml --index survey.idx
      prtkq query hazard building --index survey.idx --threshold 0.4
    """
    harden_streams()
    _allow_many_files()
    logging.basicConfig(level=logging.WARNING, handlers=[_Warnings()])
