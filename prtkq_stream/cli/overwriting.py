"""Keeps a command from writing over what it reads."""

import os
from collections.abc import Iterable
from pathlib import Path

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.files import STDIN
from prtkq_stream.sources.listing import files_at


class InputGuard:
    """Knows the inputs under any name: in a folder, behind a link, or redirected to stdin."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._inputs = {_identity(file) for path in paths for file in files_at(path)} - {None}

    def check(self, output: Path) -> None:
        if output.is_file() and _identity(output) in self._inputs:
            raise DocumentError(f"{output}: it is an input; choose another --output")


def _identity(file: Path | str) -> tuple[int, int] | None:
    try:
        status = os.fstat(0) if file == STDIN else os.stat(file)  # noqa: PTH116 (Path("") is ".")
    except OSError:
        return None
    return status.st_dev, status.st_ino
