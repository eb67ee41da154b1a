"""Drives lxml's `iterparse`, pausing between chunks so that the tree can be read and emptied."""

import re
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any

from lxml import etree

from prtkq_stream.sources.compression import GZIP_MAGIC
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.files import out_of_memory
from prtkq_stream.sources.xml.chunks import read_chunks
from prtkq_stream.sources.xml.decoding import to_utf8
from prtkq_stream.sources.xml.entities import ExpansionBudget
from prtkq_stream.sources.xml.prolog import Opening, read_opening, scan_all
from prtkq_stream.sources.xml.refusal import STRAY_CONTENT, Refusal, first_refusal
from prtkq_stream.sources.xml.scanner import Scanner

Visitor = Callable[[etree._Element, bool], None]
"""Given the root of the tree parsed so far, and whether the document has ended.

It may remove any child but the last from an element that is still open, and must not keep the
tree: it is emptied afterwards.
"""

SMALL_BYTES = 2**20
_VISIT_BYTES = 256 * 1024
_OPTIONS: dict[str, Any] = {
    "resolve_entities": "internal",
    "huge_tree": True,
    "remove_comments": True,
    "remove_pis": True,
}
_PLAIN_START = re.compile(
    rb"""(?:\xef\xbb\xbf)?
    (?:<\?xml\ version=["']1\.0["'] (?:\ encoding=["'](?i:utf-8|us-ascii)["'])?
       (?:\ standalone=["']\w+["'])? \ ?\?>)?
    \s*+ (?:<!--.*?-->\s*+)*+ <[A-Za-z_]""",
    re.VERBOSE | re.DOTALL,
)


def read_xml(document: Document, visit: Visitor) -> None:
    """Parse `document`, showing `visit` the tree after every few chunks and at the end.

    The tree holds only elements and text. A fault in the document, or a Refusal from `visit`,
    raises DocumentError.
    """
    try:
        if (root := _parse_small(document)) is None:
            _parse_stream(document, visit)
        else:
            visit(root, True)
    except Refusal as refusal:
        raise refusal.located(document.origin, 1) from None
    except MemoryError:
        raise out_of_memory(document.origin) from None


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.parser = etree.XMLParser(**_OPTIONS)


_per_thread = _PerThread()


def _parse_small(document: Document) -> etree._Element | None:
    """Parse a small, plain, faultless document in one call. All others go the long way."""
    content = document.content
    if not isinstance(content, bytes) or document.encoding:
        return None
    if content.startswith(GZIP_MAGIC):
        content = _inflate_small(content)
    limit = SMALL_BYTES if document.max_bytes is None else min(SMALL_BYTES, document.max_bytes)
    if len(content) > limit or not _PLAIN_START.match(content):
        return None
    parser = _per_thread.parser
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError:
        return None
    return None if parser.error_log else root


def _inflate_small(content: bytes) -> bytes:
    inflater = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
    with suppress(zlib.error):
        inflated = inflater.decompress(content, SMALL_BYTES)
        if inflater.eof and not inflater.unused_data:
            return inflated
    return b""


def _parse_stream(document: Document, visit: Visitor) -> None:
    scanner = Scanner()
    with closing(read_chunks(document)) as raw:
        try:
            chunks = to_utf8(raw, document)
            opening = read_opening(chunks, scanner, document, _VISIT_BYTES)
            _PausingParse(opening, _guarded(opening, chunks, scanner), visit).run()
        except Refusal as refusal:
            raise refusal.located(document.origin, scanner.line) from None


def _guarded(opening: Opening, chunks: Iterator[bytes], scanner: Scanner) -> Iterator[bytes]:
    """The whole document, each chunk checked against the limits before the parser has it."""
    budget = ExpansionBudget(opening.declarations.entities)
    budget.spend(opening.body)
    yield opening.prolog + opening.body
    for chunk in filter(None, chunks):
        scan_all(scanner, chunk)
        scanner.stretch(len(chunk), budget.spend(chunk))
        yield chunk
    if scanner.stray_line:  # libxml2 keeps this to itself after a complaint that we overlook
        raise Refusal(STRAY_CONTENT, scanner.stray_line)


class _PausingParse:
    """The file that `iterparse` reads, which is how we get control between chunks."""

    def __init__(self, opening: Opening, chunks: Iterator[bytes], visit: Visitor) -> None:
        self._chunks = chunks
        self._visit = visit
        self._external = opening.declarations.external
        self._root: etree._Element | None = None
        self._unvisited = 0
        self._read_all = False
        self._interruptions: list[Exception] = []
        parse = _IterparseWithoutIds if b"xml:id" in opening.body else etree.iterparse
        # The only event we want is the root's start: no other element gets a Python object.
        self._events = parse(
            self,
            events=("start",),
            tag="{*}" + _local_name(opening.root_name),
            attribute_defaults=bool(opening.declarations.defaults),
            **_OPTIONS,
        )

    def run(self) -> None:
        try:
            self._visit(self._parse(), True)
        finally:
            if self._root is not None:
                self._root.clear()  # lxml's parser and tree form a cycle, which could linger long

    def _parse(self) -> etree._Element:
        events = iter(self._events)
        failure = "the parser stopped early"
        try:
            _, self._root = next(events, (None, None))
            deque(events, maxlen=0)
        except etree.XMLSyntaxError as error:
            failure = error.msg  # perhaps only a complaint that we overlook
        if self._interruptions:
            raise self._interruptions.pop()
        self._check()
        if self._root is None or not self._read_all:
            raise Refusal(f"malformed XML: {failure}")
        return self._root

    def read(self, _size: int = -1, /) -> bytes:
        try:
            return self._pause()
        except Exception as error:
            # Raised from here, it would leave the parser open, holding its buffers in a cycle.
            self._interruptions.append(error)
            return b""

    def _pause(self) -> bytes:
        if self._unvisited >= _VISIT_BYTES:
            self._check()
            if self._root is not None:
                self._visit(self._root, False)
            self._unvisited = 0
        chunk = next(self._chunks, b"")
        self._unvisited += len(chunk)
        self._read_all = not chunk
        return chunk

    def _check(self) -> None:
        """lxml reads on past some errors, such as an unknown prefix, and may then forget them."""
        if refusal := first_refusal(self._events.error_log, self._external):
            raise refusal


class _IterparseWithoutIds:
    """`iterparse` ignores collect_ids=False, and keeps every xml:id until the document ends."""

    def __init__(self, source: _PausingParse, **options: Any) -> None:
        self._source = source
        self._parser = etree.XMLPullParser(collect_ids=False, **options)

    @property
    def error_log(self) -> Iterable[etree._LogEntry]:
        return self._parser.feed_error_log

    def __iter__(self) -> Iterator[Any]:
        while chunk := self._source.read():
            self._parser.feed(chunk)
            yield from self._parser.read_events()
        self._parser.close()
        yield from self._parser.read_events()


def _local_name(name: str) -> str:
    """The name without its prefix, or a wildcard if it is not even a name."""
    local = name.rpartition(":")[2]
    return local if local.isprintable() and local else "*"
