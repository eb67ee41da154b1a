"""Splits a file that holds several XML documents, one after another."""

import io
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import BinaryIO

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.streams import ChunkStream
from prtkq_stream.sources.xml.chunks import prepend, read_chunks, take
from prtkq_stream.sources.xml.decoding import to_utf8, wide_encoding
from prtkq_stream.sources.xml.prolog import tag_name
from prtkq_stream.sources.xml.reader import SMALL_BYTES
from prtkq_stream.sources.xml.refusal import Refusal
from prtkq_stream.sources.xml.scanner import Scanner

_LOOKAHEAD_BYTES = 32 * 1024
# What may trail a root element, up to where another document clearly starts.
_GAP = re.compile(
    rb"""(?:\s++ | <!--.*?--> | <\?(?!xml\s).*?\?>)*+
    (?= (?:\xef\xbb\xbf\s*)? (?:<\?xml\s | <!DOCTYPE | <!-- | <[A-Za-z_\x80-\xff]) )""",
    re.VERBOSE | re.DOTALL,
)


def split_documents(document: Document) -> Iterator[Document | DocumentError]:
    """Yield each document in `document`, with ids `ID`, `ID#2`... Consume each before the next.

    The content is opened once and read once, so it may be a pipe. Lines count from each
    document's start.
    """
    with closing(read_chunks(document)) as raw:
        try:
            splitter = _Splitter(raw, document)
        except Refusal as refusal:
            yield refusal.located(document.origin, 1)
            return
        for number in count(1):
            suffix = f"#{number}" if number > 1 else ""
            try:
                yield from splitter.next_document(suffix)
            except DocumentError as error:
                yield error
            if not splitter.has_next:
                return


class _Splitter:
    def __init__(self, chunks: Iterator[bytes], document: Document) -> None:
        self.has_next = False
        self._can_split = True
        self._ahead = b""
        head = take(chunks, 4)
        self._chunks = prepend(head, chunks)
        self._whole = document
        # Otherwise the bytes stay as they are, and each document may have its own encoding.
        if wide_encoding(head):
            self._chunks = to_utf8(self._chunks, document)
            self._whole = replace(document, encoding="utf-8")

    def next_document(self, suffix: str) -> Iterator[Document]:
        """Yield one document, then move past whatever of it was left unread."""
        origin = self._whole.origin + suffix
        chunks = self._until_next_document(origin)
        head = take(chunks, SMALL_BYTES + 1)
        part = _LargePart(head, chunks) if len(head) > SMALL_BYTES else None
        yield replace(self._whole, id=self._whole.id + suffix, origin=origin, content=part or head)
        if part:
            part.spent = True
            while self._can_split and next(chunks, None) is not None:
                pass

    def _until_next_document(self, origin: str) -> Iterator[bytes]:
        scanner = Scanner()
        self.has_next, self._can_split = False, True
        try:
            yield from self._through_root(scanner)
            if _root_is_balanced(scanner):
                self._ahead = take(self._chunks, _LOOKAHEAD_BYTES, self._ahead)
                if gap := _GAP.match(self._ahead, 0, _LOOKAHEAD_BYTES):
                    self.has_next, self._ahead = True, self._ahead[gap.end() :]
                    yield gap[0]
                    return
            # With no clear boundary the rest is this document's, for the reader to judge.
            self._can_split = False
            yield from prepend(self._ahead, self._chunks)
        except Refusal as refusal:
            raise refusal.located(origin, scanner.line) from None

    def _through_root(self, scanner: Scanner) -> Iterator[bytes]:
        chunk: bytes | None = self._ahead
        while chunk is not None:
            try:
                taken = scanner.scan(chunk)
            except Refusal:  # the reader, which scans decoded text, has the last word on limits
                self._ahead = chunk
                return
            self._ahead = chunk[taken:]
            yield chunk[:taken]
            chunk = None if scanner.root_closed else next(self._chunks, None)


def _root_is_balanced(scanner: Scanner) -> bool:
    """A stray end tag must not pass the rest of a broken document off as new ones."""
    closing_tag = scanner.closing_tag or scanner.root_tag
    return scanner.root_closed and tag_name(closing_tag) == tag_name(scanner.root_tag)


class _LargePart:
    """Opens a document that is still arriving: again and again, until read past its head."""

    def __init__(self, head: bytes, rest: Iterator[bytes]) -> None:
        self.spent = False
        self._head = head
        self._rest = rest

    def __call__(self) -> BinaryIO:
        return io.BufferedReader(ChunkStream(self._replay()))

    def _replay(self) -> Iterator[bytes]:
        yield self._head
        if self.spent:
            raise RuntimeError("a large document can be read only once, and before the next")
        self.spent = True
        # Not `yield from`: closing this generator must leave the splitter's running.
        yield from iter(lambda: next(self._rest, None), None)
