"""`prtkq explore`"""

import logging
import signal
import threading
import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from prtkq_stream.cli.options import index_option, stack
from prtkq_stream.cli.pictures import pictures_option
from prtkq_stream.errors import PrtkqError
from prtkq_stream.limits import MAX_REPLY_BYTES

log = logging.getLogger(__name__)

browser_options = stack(
    click.option(
        "--port",
        default=8400,
        show_default=True,
        type=click.IntRange(0, 65535),
        help="The explorer's; 0 picks a free one.",
    ),
    click.option("--no-browser", is_flag=True, help="Only print the page's address."),
)


@click.command(context_settings={"show_default": True})
@index_option
@pictures_option
@click.option("--host", default="127.0.0.1", metavar="ADDRESS", help="There is no login.")
@browser_options
@click.option(
    "--query-timeout",
    default=10.0,
    metavar="SECONDS",
    type=click.FloatRange(0, 3600, min_open=True),
    help="The deadline of one request.",
)
@click.option(
    "--max-reply-mb",
    default=MAX_REPLY_BYTES // 2**20,
    type=click.IntRange(min=1),
    help="The largest reply or download, in MiB.",
)
def explore(
    index_path: Path,
    pictures: Path | None,
    host: str,
    port: int,
    no_browser: bool,
    query_timeout: float,
    max_reply_mb: int,
) -> None:
    """Search an index in the browser, and see the answers on their pictures.

    It only reads, and follows an index that a daemon is writing. /openapi.json describes its API.

    \b
    Example:
      prtkq explore --index survey.idx --pictures survey/pictures
    """
    limits: dict[str, Any] = {"timeout": query_timeout, "max_bytes": max_reply_mb * 2**20}
    run_explorer(index_path, pictures, no_browser, host=host, port=port, **limits)


def check_extra() -> None:
    if not all(map(find_spec, ("fastapi", "uvicorn", "pyvips"))):
        raise PrtkqError("the explorer needs an extra: pip install 'prtkq-stream[explore]'")


def run_explorer(index: Path, pictures: Path | None, no_browser: bool, **settings: Any) -> None:
    """Until interrupted."""
    check_extra()
    from prtkq_stream.explore.server import Settings, serve

    chosen = Settings(index, pictures, **settings)
    if chosen.host not in ("localhost", "::1") and not chosen.host.startswith("127."):
        log.warning("anyone who can reach %s can read the index and the pictures", chosen.host)

    def announce(address: str) -> None:
        click.echo(f"The explorer is at {address} (Ctrl-C stops it)")
        if not no_browser:
            # Opening some browsers returns only when they close.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # Unwinding deletes the copies of large pictures.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        serve(chosen, announce)
