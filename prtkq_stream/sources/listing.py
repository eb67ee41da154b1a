"""From what the user named to files: folders are walked, and archives opened."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.files import STDIN, InputFile, Source, as_file, blamed, unreadable
from prtkq_stream.sources.folders import walk

if TYPE_CHECKING:
    from prtkq_stream.sources.archives import Member

Listed = Iterable[InputFile | DocumentError]

_ARCHIVE_MAGIC = re.compile(
    rb"(?P<zip>PK\x03\x04|PK\x05\x06) | (?P<tar>.{257}ustar(?:\0|\ \ \0))"
    rb"| (?P<other>7z\xbc\xaf\x27\x1c|Rar!\x1a\x07)",
    re.VERBOSE | re.DOTALL,
)
# Spreadsheets and model weights are zips too, so in a folder the name has to say so.
_ARCHIVE_SUFFIXES = (".zip", ".kmz", ".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst")
_MAX_NESTED_ARCHIVES = 3

log = logging.getLogger(__name__)


class Listing:
    """The files that may be data. An archive is opened only when its turn comes."""

    def __init__(
        self,
        sources: Sequence[Source],
        cleanup: ExitStack,
        on_bytes: Callable[[int], None] | None = None,
    ) -> None:
        self.first_folder = next((str(source) for source in sources if is_folder(source)), None)
        """Or the first archive that was opened, if no folder was named."""
        self._outer = list(_outer_files(sources, cleanup))
        self._on_bytes = on_bytes

    def __iter__(self) -> Iterator[InputFile | DocumentError]:
        for file in self._outer:
            if isinstance(file, DocumentError):
                yield file
                continue
            file.on_bytes = self._on_bytes
            for inner in _unpacked(file, 0):
                if inner is not file:
                    self.first_folder = self.first_folder or file.origin
                yield inner


def files_at(path: str) -> list[str]:
    """The path itself, or a folder's files, with no word of what is passed over."""
    if not is_folder(path):
        return [path]
    return [member for member in walk(path, lambda path, reason: None) if isinstance(member, str)]


def is_folder(source: Source) -> bool:
    # Unlike Path.is_dir, this takes "" for no folder and never raises.
    return isinstance(source, str | os.PathLike) and source != STDIN and os.path.isdir(source)  # noqa: PTH112


def warn_skipped(path: str, reason: str) -> None:
    log.warning("%s: skipped, since %s", path, reason)


def _outer_files(sources: Sequence[Source], cleanup: ExitStack) -> Listed:
    seen: set[str] = set()
    for source in sources:
        in_folder = is_folder(source)
        members: Sequence[Source | OSError] = [source]
        if in_folder and isinstance(source, str | os.PathLike):
            members = list(walk(os.fspath(source), warn_skipped))
            if not members:
                yield DocumentError(f"{source}: the folder holds no data files")
        for member in members:
            if isinstance(member, OSError):
                yield unreadable(member.filename, member)
                continue
            if isinstance(member, str | os.PathLike):
                if os.fspath(member) in seen:
                    continue
                seen.add(os.fspath(member))
            try:
                file = as_file(member, cleanup)
            except OSError as error:
                yield unreadable(getattr(member, "name", member), error)
            else:
                file.in_folder = in_folder
                yield file


def _unpacked(file: InputFile, depth: int) -> Listed:
    try:
        with blamed(file.origin):
            kind = _archive_kind(file)
            members, errors = _open_archive(file, kind, depth) if kind else ([], [])
    except DocumentError as error:
        file.report_done()
        yield error
        return
    if not kind:
        yield file
    yield from errors
    for member in members:
        yield from _unpacked(member, depth + 1)


def _archive_kind(file: InputFile) -> str | None:
    if file.in_folder and file.plain_name.suffix.lower() not in _ARCHIVE_SUFFIXES:
        return None
    magic = _ARCHIVE_MAGIC.match(file.head())
    return magic.lastgroup if magic else None


def _open_archive(
    file: InputFile, kind: str, depth: int
) -> tuple[list["Member"], list[DocumentError]]:
    from prtkq_stream.sources.archives import Archive

    if kind == "other":
        raise DocumentError(f"{file.origin}: 7z and rar archives are not read; unpack it first")
    if depth == _MAX_NESTED_ARCHIVES:
        raise DocumentError(f"{file.origin}: archives nest past the limit of {depth} levels")
    archive = Archive(file, kind, warn_skipped)
    members = archive.members()
    if members and file.in_folder and all(_lies_beside(file, member) for member in members):
        warn_skipped(file.origin, "its files lie unpacked beside it")
        members = []
    elif not members and not archive.errors:
        if not file.in_folder:
            raise DocumentError(f"{file.origin}: the archive holds no data files")
        warn_skipped(file.origin, "it holds no data files")
    if not members:
        file.report_done()
    return members, archive.errors


def _lies_beside(archive: InputFile, member: "Member") -> bool:
    """Whether the folder has the member already, where an unpacking tool would have put it."""
    inner = PurePath(member.inner_path)
    places = (Path(f, name) for f in ("", archive.plain_name.stem) for name in (inner, inner.name))
    copies = (archive.beside(str(place)) for place in places if ".." not in place.parts)
    return any(copy and copy.size == member.size for copy in copies)
