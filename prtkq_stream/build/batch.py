"""Additions and deletions, turned into segments and waiting to be committed as one."""

from typing import TYPE_CHECKING, Any

from prtkq_stream.errors import DocumentError
from prtkq_stream.segment.parts import SEGMENT_BYTES, Pack, Part
from prtkq_stream.segment.stored.units import GRAIN
from prtkq_stream.sources.document import Document

if TYPE_CHECKING:
    from prtkq_stream.build.builder import Builder, Spill


class Batch:
    """Changes apply in the order given. Once sealed, a batch that spills nothing can be pickled."""

    def __init__(
        self, spill: "Spill | None" = None, segment_bytes: int = SEGMENT_BYTES, grain: int = GRAIN
    ) -> None:
        from prtkq_stream.build.builder import Builder  # a query has no use for the XML parser

        self.latest: dict[str, int | None] = {}
        """For each id changed, the position of the version that stands, or None if deleted."""
        self.parts: list[tuple[Part, list[int]]] = []
        """Once sealed: every version added, with the position of each."""
        self.size_bytes = 0
        self._added = 0
        self._spills, self._is_spent = spill is not None, False
        self._builder: Builder | None = Builder(spill, segment_bytes, grain)

    def add(self, document: Document) -> int:
        """Return the document's position among those added. An error changes nothing."""
        _check_id(document)
        self.size_bytes += self._unsealed().add(document, self._added)
        self.latest[document.id] = self._added
        self._added += 1
        return self._added - 1

    def delete(self, id: str) -> None:
        self._unsealed()
        self.latest[id] = None

    def seal(self) -> None:
        if self._builder:
            self.parts = self._builder.finish()
            self._builder = None

    def take_parts(self) -> list[Part]:
        """The parts, less the versions that a later change in this batch undid."""
        if self._is_spent:
            raise RuntimeError("the batch has been committed")
        self.seal()
        live: list[Part] = []
        for part, positions in self.parts:
            ids = part.ids if isinstance(part, Pack) else [part.id]
            undone = [n for n, id in enumerate(ids) if self.latest[id] != positions[n]]
            if len(undone) < len(ids):
                live.append(part.without(undone) if isinstance(part, Pack) else part)
        # A spilled segment keeps its space for as long as anything refers to it.
        self._is_spent = self._spills
        if self._spills:
            self.parts = []
        return live

    def __getstate__(self) -> dict[str, Any]:
        self.seal()
        return self.__dict__

    def _unsealed(self) -> "Builder":
        if self._builder is None:
            raise RuntimeError("the batch is sealed")
        return self._builder


def _check_id(document: Document) -> None:
    try:
        valid = b"\0" not in document.id.encode() and document.id != ""
    except UnicodeEncodeError:
        valid = False
    if not valid:
        raise DocumentError(
            f"{document.origin}: the id {document.id!a} is not usable; "
            "an id is UTF-8 text, not empty and without NUL"
        )
