"""Drives lxml's `iterparse`, pausing between chunks so that the tree can be read and emptied."""

import io
from collections import deque
from collections.abc import Callable
from typing import BinaryIO

from lxml import etree

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Document

Visitor = Callable[[etree._Element, bool], None]
"""Given the root of the tree parsed so far, and whether the document has ended.

It may remove any child but the last from an element that is still open.
"""

_VISIT_BYTES = 256 * 1024


class _PausingSource:
    def __init__(self, stream: BinaryIO, visit: Visitor) -> None:
        self.root: etree._Element | None = None
        self._stream = stream
        self._visit = visit
        self._unvisited = 0

    def read(self, size: int) -> bytes:
        if self.root is not None and self._unvisited >= _VISIT_BYTES:
            self._visit(self.root, False)
            self._unvisited = 0
        chunk = self._stream.read(size)
        self._unvisited += len(chunk)
        return chunk


def read_xml(document: Document, visit: Visitor) -> None:
    """Parse `document`, showing `visit` the tree after every few chunks and at the end."""
    content = document.content
    with io.BytesIO(content) if isinstance(content, bytes) else content() as stream:
        source = _PausingSource(stream, visit)
        events = etree.iterparse(
            source, events=("start",), huge_tree=True, remove_comments=True, remove_pis=True
        )
        try:
            _, source.root = next(events)
            deque(events, maxlen=0)
        except etree.XMLSyntaxError as error:
            raise DocumentError(f"{document.origin}:{error.lineno}: {error.msg}") from None
        visit(source.root, True)
