"""Reads the source once onto a temporary tape, then replays the tape up to the size wanted."""

import mmap
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import BinaryIO

from prtkq_stream.errors import DocumentError
from prtkq_stream.generate.outline import Role, Span
from prtkq_stream.generate.replay import Replay
from prtkq_stream.generate.tape import Recorder
from prtkq_stream.limits import MAX_DEPTH
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.files import Source, as_file
from prtkq_stream.sources.xml.reader import read_xml
from prtkq_stream.sources.xml.walk import Walk


@dataclass(frozen=True, slots=True)
class Generated:
    """What was written: its length and its nodes of each kind."""

    size_bytes: int
    ind: int
    mux: int
    ordinary: int


def generate(
    source: Source,
    out: BinaryIO,
    *,
    size: int | None = None,
    seed: int = 0,
    growing_vocabulary: bool = False,
    encoding: str | None = None,
    on_bytes: Callable[[int], None] | None = None,
) -> Generated:
    """Write ordinary XML to `out` as probabilistic XML. Equal arguments give equal bytes.

    With `size`, each container's records are repeated with fresh draws, or cut short, until the
    output has about that many bytes. With `growing_vocabulary`, one word in 32 of the repeats
    becomes a new word. Nothing is written unless the whole source is sound.
    """

    def write(chunk: bytes) -> None:
        out.write(chunk)
        if on_bytes:
            on_bytes(len(chunk))

    with ExitStack() as cleanup:
        file = as_file(source, cleanup)
        tape = cleanup.enter_context(tempfile.TemporaryFile())
        recorder = Recorder(tape, file.origin)
        document = Document("", file.origin, file.open_xml, folder=file.folder, encoding=encoding)
        read_xml(document, Walk(recorder))
        tape.flush()
        spans = recorder.spans if size is None else _scalable(recorder.spans, file.origin)
        mapped = cleanup.enter_context(mmap.mmap(tape.fileno(), 0, access=mmap.ACCESS_READ))
        spare_depth = MAX_DEPTH - recorder.depth
        with closing(Replay(mapped, write, seed, spare_depth, growing_vocabulary)) as replay:
            _play(replay, spans, size)
            return Generated(replay.written, replay.ind, replay.mux, replay.ordinary)


def _scalable(spans: list[Span], origin: str) -> list[Span]:
    """Where no name repeats, the root's children serve as the records."""
    roles = {span.role for span in spans}
    if Role.RECORDS in roles:
        return spans
    if Role.SINGLES not in roles:
        raise DocumentError(f"{origin}: the root has no children to repeat; leave the size out")
    return [replace(s, role=Role.RECORDS) if s.role is Role.SINGLES else s for s in spans]


def _play(replay: Replay, spans: list[Span], size: int | None) -> None:
    records_left = sum(span.length for span in spans if span.role is Role.RECORDS)
    for span in spans:
        if span.role is Role.FRAME:
            replay.copy(span.start, span.end)
        elif span.role is Role.SINGLES or size is None:
            replay.siblings(span.start, span.end)
        else:
            share = (size - replay.written) * span.length // records_left
            replay.repeat(span.start, span.end, replay.written + share)
            records_left -= span.length
    replay.flush()
