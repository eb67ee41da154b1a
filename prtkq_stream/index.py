"""The library's front door: an index on disk, to add documents to and to query."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, BinaryIO, Self

from prtkq_stream.build.batch import Batch
from prtkq_stream.errors import DocumentError
from prtkq_stream.query import Query
from prtkq_stream.result import Explanation, Result
from prtkq_stream.search.describe.places import Element, find_element, list_elements
from prtkq_stream.search.filters import passing
from prtkq_stream.search.run import explain, search
from prtkq_stream.search.vocabulary import commonest
from prtkq_stream.segment.parts import SEGMENT_BYTES, Pack, live_ids
from prtkq_stream.sources.document import Document
from prtkq_stream.store import folder, upkeep
from prtkq_stream.store.merge import merge_once
from prtkq_stream.store.migrate import open_store

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

StrPath = str | os.PathLike[str]
CACHE_BYTES = 512 * 2**20


@dataclass(frozen=True, slots=True)
class IndexInfo:
    format_version: int
    documents: int
    elements: int
    segments: int
    size_bytes: int


class Index:
    """Any number of threads may query while one adds and another merges."""

    def __init__(self, path: Path, writable: bool, cache_bytes: int) -> None:
        self._path, self._writable, self._cache_bytes = path, writable, cache_bytes
        self._store = open_store(path, writable, cache_bytes)
        self._merging, self._reopening = threading.Lock(), threading.Lock()

    @classmethod
    def open(cls, path: StrPath, writable: bool = False, *, cache_bytes: int = CACHE_BYTES) -> Self:
        """Open an index, creating it if `writable`.

        It has one writer at a time. Readers may open it beside the writer, and see it as it was
        then, until they `refresh`. `cache_bytes` bounds the memory kept of what queries have read.
        A writer upgrades an earlier release's index.
        """
        return cls(Path(path), writable, cache_bytes)

    def refresh(self) -> None:
        """Make a reader see what the writer has committed since."""
        with self._reopening:
            self._store.database.check_open()
            if not self._writable:
                # Queries under way keep the old store; it closes when the last one lets go.
                self._store = open_store(self._path, False, self._cache_bytes)

    def close(self) -> None:
        with self._reopening:
            self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def query(
        self,
        keywords: Sequence[str],
        threshold: float = 0.5,
        algorithm: str = "pi",
        limit: int = 100,
        *,
        semantics: str = "quasi-slca",
        bounds_only: bool = False,
        timeout: float | None = None,
        **options: Any,
    ) -> Result:
        """The smallest elements that hold every keyword with at least `threshold` probability.

        `options` are those of `Query`, such as `within`, `per` or `where`.
        """
        query = Query(keywords, threshold, algorithm, limit, semantics, bounds_only, **options)
        return self.search(query, timeout)

    def search(
        self, query: Query, timeout: float | None = None, *, max_bytes: int | None = None
    ) -> Result:
        """With `max_bytes`, answers that would take more are refused before they are all made."""
        return search(self._store.open_parts(), query, timeout, max_bytes)

    def explain(
        self,
        keywords: Sequence[str],
        document: str,
        element: str = "1",
        threshold: float = 0.5,
        semantics: str = "quasi-slca",
        timeout: float | None = None,
        **options: Any,
    ) -> Explanation:
        """Why an element, named by its Dewey code or path, is or is not an answer."""
        query = Query(keywords, threshold, semantics=semantics, **options)
        return explain(self._store.open_parts(), query, document, element, timeout)

    def add(
        self, source: StrPath | bytes | BinaryIO, id: str | None = None, **options: Any
    ) -> list[str]:
        """Add or replace a source's documents, all or none, and return their ids.

        `options` are those of `prtkq index`, such as `format`, `classes` or `min_score`.
        """
        # The readers take longer to import than a query takes to answer.
        from prtkq_stream.sources.discover import find_documents
        from prtkq_stream.sources.options import InputOptions

        named = os.fspath(source) if isinstance(source, os.PathLike) else source
        return self._add_all(find_documents([named], InputOptions(id=id, **options)))

    def add_detections(
        self,
        id: str,
        boxes: "ArrayLike",
        classes: "ArrayLike",
        scores: "ArrayLike | None",
        meta: Mapping[str, object] | None = None,
        *,
        calibration: StrPath | None = None,
    ) -> None:
        """Add or replace one image's detections, given as lists or arrays.

        `boxes` is n × 4 (xmin, ymin, xmax, ymax) or n × 8 (corners). Without scores all is certain.
        """
        from prtkq_stream.sources.detections.arrays import document_of_arrays

        self._add_all([document_of_arrays(id, boxes, classes, scores, meta, calibration)])

    def delete(self, id: str) -> bool:
        """Delete a document; false if there was none."""
        self._store.database.check_writable()
        if id not in self:
            return False
        self._store.commit([], {id}, {})
        self.merge_fully()
        return True

    def documents(
        self, *, where: Mapping[str, str] | None = None, time: str | None = None
    ) -> list[str]:
        """The ids, in order, of all documents or of those that pass these filters of `Query`."""
        filters = Query(["any"], where=where, time=time)
        return sorted(live_ids(passing(self._store.open_parts(), filters)))

    def elements(
        self, id: str, element: str = "1", *, bbox: Sequence[float] | None = None
    ) -> Iterator[Element]:
        """The ordinary elements at or below `element`, in document order.

        With `bbox`, only those whose own shape touches it.
        """
        return list_elements(find_element(self._store.open_parts(), id, element), bbox)

    def words(self, prefix: str = "", limit: int = 20) -> list[tuple[str, int]]:
        """The commonest classes and words, each with the number of elements that have it.

        A limit of 0 means all. Deleted documents' words count until they are merged away.
        """
        return commonest(self._store.open_parts(), prefix, limit)

    def __contains__(self, id: str) -> bool:
        parts = self._store.open_parts()
        return any(part.find([id]) if isinstance(part, Pack) else part.id == id for part in parts)

    def __len__(self) -> int:
        return sum(part.document_count for part in self._store.open_parts())

    def __bool__(self) -> bool:
        return True

    def info(self) -> IndexInfo:
        parts = self._store.open_parts()
        return IndexInfo(
            self._store.database.version,
            sum(part.document_count for part in parts),
            sum(part.element_count for part in parts),
            sum(len(part.segments) for part in parts),
            folder.size_on_disk(self._path),
        )

    def check(self, progress: Callable[[int], None] = lambda segments: None) -> None:
        """Raise StoreError if any of the index is damaged."""
        upkeep.verify(self._store, progress)

    def backup(
        self, path: StrPath, progress: Callable[[int], None] = lambda segments: None
    ) -> None:
        """Copy the index as it now stands, metadata included, to a new or empty folder."""
        upkeep.copy(self._store, Path(path), progress)

    # For programs that commit and merge at their own pace, as the daemon does.

    def batch(self, segment_bytes: int = SEGMENT_BYTES) -> Batch:
        """A batch that keeps full segments on this index's disk rather than in memory."""
        return Batch(self._store.spill(), segment_bytes)

    def commit(self, batch: Batch, metadata: Mapping[str, bytes | None] | None = None) -> None:
        """Publish a batch, and set or remove metadata, in one durable write."""
        self._store.commit(batch.take_parts(), batch.latest.keys(), metadata or {})

    def merge(self) -> bool:
        """Free the space of what was deleted, and merge small segments once; false if none was due.

        `add` and `delete` do this themselves. After `commit` it is left to the caller.
        """
        with self._merging:
            self._store.database.check_writable()
            merged = merge_once(self._store)
            self._store.reclaim()
        return merged

    def merge_fully(self) -> None:
        while self.merge():
            pass

    @property
    def metadata(self) -> Mapping[str, bytes]:
        return MappingProxyType(self._store.metadata)

    def _add_all(self, documents: Iterable[Document | DocumentError]) -> list[str]:
        batch = self.batch()
        for document in documents:
            if isinstance(document, DocumentError):
                raise document
            batch.add(document)
        self.commit(batch)
        self.merge_fully()
        return list(batch.latest)
