"""Keeps a command from writing over what it reads."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.files import STDIN
from prtkq_stream.sources.folders import walk


class InputGuard:
    """Knows the inputs under any name: in a folder, behind a link, or redirected to stdin."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._inputs = {_identity(file) for path in paths for file in _files(path)} - {None}

    def check(self, output: Path) -> None:
        if output.is_file() and _identity(output) in self._inputs:
            raise DocumentError(f"{output}: it is an input; choose another --output")


def _files(path: str) -> Iterator[str | int]:
    if path == STDIN:
        yield 0
    elif os.path.isdir(path):  # noqa: PTH112 (Path's tests raise if permission is denied)
        yield from (file for file in walk(path, lambda *_: None) if isinstance(file, str))
    else:
        yield path


def _identity(file: Path | str | int) -> tuple[int, int] | None:
    try:
        status = os.stat(file)  # noqa: PTH116 (it may be a descriptor)
    except OSError:
        return None
    return status.st_dev, status.st_ino
