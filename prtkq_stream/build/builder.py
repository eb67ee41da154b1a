"""Turns the documents of one batch into parts."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Protocol

from prtkq_stream.build.draft import Draft
from prtkq_stream.build.walker import Walker
from prtkq_stream.segment.blocks import build_segment
from prtkq_stream.segment.parts import Pack, Part, SlicedDocument, SpineRow
from prtkq_stream.segment.reader import Segment
from prtkq_stream.segment.roster import Roster, list_documents
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.reader import read_xml

_BUILDERS = 2


class Spill(Protocol):
    """Moves segments out of memory. They can be read once it is finished."""

    def add(self, segment: Segment) -> Segment: ...
    def finish(self) -> None: ...


@dataclass
class _Pile:
    """The small documents that will share a segment."""

    ids: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    elements: list[int] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)


class Builder:
    """Parses on the caller's thread while full segments are indexed on others."""

    def __init__(self, spill: Spill | None, segment_bytes: int, grain: int) -> None:
        self._spill, self._segment_bytes, self._grain = spill, segment_bytes, grain
        self._draft = Draft(segment_bytes)
        self._walker = Walker(self._draft)
        self._pile = _Pile()
        self._packs: list[tuple[Future[Segment], Roster, list[int]]] = []
        self._sliced: list[tuple[str, list[Future[Segment]], list[SpineRow], int, int]] = []
        self._builders: ThreadPoolExecutor | None = None
        self._running: deque[Future[Segment]] = deque()

    def add(self, document: Document, position: int) -> int:
        draft = self._draft
        if draft.size >= self._segment_bytes:
            self._end_pile()
        slices: list[Future[Segment]] = []
        size_before = draft.size
        draft.begin(lambda *stream: slices.append(self._start_segment(*stream)))
        self._walker.begin(document)
        try:
            read_xml(document, self._walker.visit)
            draft.finish()
        except BaseException:
            draft.abandon()
            slices.clear()  # a kept traceback must not keep their space
            raise
        if slices:
            self._sliced.append((document.id, slices, draft.rows, draft.elements, position))
            return len(slices) * self._segment_bytes
        size = draft.size - size_before
        self._pile.ids.append(document.id)
        self._pile.sizes.append(size)
        self._pile.elements.append(draft.elements)
        self._pile.positions.append(position)
        return size

    def finish(self) -> list[tuple[Part, list[int]]]:
        parts: list[tuple[Part, list[int]]] = []
        if self._pile.ids:
            self._end_pile(is_last=True)
        for future, roster, positions in self._packs:
            parts.append((Pack(future.result(), roster, bytes(roster.documents)), positions))
        for id, slices, rows, elements, position in self._sliced:
            segments = [future.result() for future in slices]
            parts.append((SlicedDocument(id, segments, rows, elements), [position]))
        if self._builders:
            self._builders.shutdown()
            if self._spill:
                self._spill.finish()
        self._running.clear()
        return parts

    def _end_pile(self, is_last: bool = False) -> None:
        pile, self._pile = self._pile, _Pile()
        roster, documents = list_documents(pile.ids, pile.sizes, pile.elements)
        future: Future[Segment]
        if is_last and not self._builders:  # a small batch needs no thread, and is not spilled
            future = Future()
            future.set_result(build_segment(*self._draft.take(), documents, self._grain))
        else:
            future = self._start_segment(*self._draft.take(), documents)
        self._packs.append((future, roster, pile.positions))

    def _start_segment(
        self, structure: bytes, content: bytes, documents: dict[bytes, bytes] | None = None
    ) -> Future[Segment]:
        # Waiting here bounds memory when parsing is the faster side.
        while len(self._running) >= _BUILDERS:
            self._running.popleft().result()
        self._builders = self._builders or ThreadPoolExecutor(_BUILDERS, "prtkq-build")
        self._running.append(self._builders.submit(self._build, structure, content, documents))
        return self._running[-1]

    def _build(
        self, structure: bytes, content: bytes, documents: dict[bytes, bytes] | None
    ) -> Segment:
        segment = build_segment(structure, content, documents, self._grain)
        return self._spill.add(segment) if self._spill else segment
