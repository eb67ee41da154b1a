"""The options that say how to reach the cluster. Each has a PRTKQ_* variable."""

import asyncio
import functools
import logging
import os
from collections.abc import Awaitable, Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar

import click

from prtkq_daemon.client.client import Client
from prtkq_daemon.kafka.security import SASL_MECHANISMS, Security
from prtkq_daemon.protocol.topics import DEFAULT_PREFIX
from prtkq_stream.cli.options import Command, stack

Decorator = Callable[[Command], Command]
_Outcome = TypeVar("_Outcome")

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def setting(flag: str, *names: str, **attributes: Any) -> Decorator:
    """An option that also reads the variable named after it."""
    variable = "PRTKQ_" + flag.removeprefix("--").replace("-", "_").upper()
    attributes.setdefault("show_default", True)
    return click.option(flag, *names, envvar=variable, show_envvar=True, **attributes)


def cluster_options(command: Command) -> Command:
    """The command receives `kafka` (or None), `topic_prefix` and `security`."""

    @functools.wraps(command)
    def with_security(sasl_password_file: Path | None, **options: Any) -> None:
        options["sasl_password"] = _password(sasl_password_file)
        names = [name for name in Security.__slots__ if name in options]
        security = Security(**{name: options.pop(name) for name in names})
        command(security=security, **options)

    return stack(
        setting("--kafka", metavar="HOST:PORT", help="Brokers, separated by commas."),
        setting("--topic-prefix", default=DEFAULT_PREFIX, help="Begins every topic's name."),
        setting("--tls", is_flag=True, help="Use TLS, trusting the system's authorities."),
        setting("--tls-ca", type=_FILE, help="Use TLS, trusting this PEM file instead."),
        setting("--tls-cert", type=_FILE, help="Our certificate, for mutual TLS."),
        setting("--tls-key", type=_FILE, help="Its key, unless in the same file."),
        setting(
            "--sasl-mechanism",
            type=click.Choice(SASL_MECHANISMS, case_sensitive=False),
            help="How to log in.",
        ),
        setting("--sasl-username", help="Whom to log in as."),
        setting(
            "--sasl-password-file",
            type=_FILE,
            help="Holds the password; or set PRTKQ_SASL_PASSWORD.",
        ),
        setting(
            "--sasl-token-file",
            type=_FILE,
            help="Holds the token for OAUTHBEARER; read again for each connection.",
        ),
    )(with_security)


def _password(file: Path | None) -> str | None:
    # There is no flag for it, since any user can read a command line.
    if file is None:
        return os.environ.get("PRTKQ_SASL_PASSWORD")
    try:
        return file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise click.UsageError(f"{file} is not UTF-8 text.") from None


def client_options(command: Callable[..., Awaitable[None]]) -> Command:
    """Run an async command, which receives a connected `client`."""

    @functools.wraps(command)
    def with_client(
        kafka: str | None, topic_prefix: str, security: Security, timeout: float, **options: Any
    ) -> None:
        if not kafka:
            raise click.UsageError("Give --kafka HOST:PORT, or set PRTKQ_KAFKA.")

        async def connected() -> None:
            async with Client(
                kafka, prefix=topic_prefix, security=security, timeout=timeout
            ) as client:
                await command(client=client, **options)

        run_quietly(connected())

    timeout = setting(
        "--timeout",
        type=click.FloatRange(0, min_open=True),
        default=30.0,
        metavar="SECONDS",
        help="How long to wait for the broker or the daemon.",
    )
    return stack(cluster_options, timeout)(with_client)


def run_quietly(work: Coroutine[Any, Any, _Outcome]) -> _Outcome:
    """Without aiokafka's running commentary: a failure is reported once, as our own error."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    return asyncio.run(work)
