"""A real `prtkq explore`, and real Chromium to look at it. The browser tests use these too."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.processes import PRTKQ
from prtkq_stream.errors import PrtkqError

# Playwright adds --headless, --no-sandbox and a new, empty profile.
_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


@contextmanager
def chromium() -> Iterator[Browser]:
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise PrtkqError("chromium is not on the PATH")
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=_QUIET) as b,
    ):
        yield b


@contextmanager
def exploring(*arguments: str | Path) -> Iterator[tuple[str, int]]:
    """Runs `prtkq` with these arguments. Gives the page's address and the server's process id."""
    command = [PRTKQ, *arguments, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            if not (address := re.search(r"http://\S+", server.stdout.readline())):
                raise PrtkqError("prtkq explore did not start")
            yield address[0], server.pid
        finally:
            server.terminate()
