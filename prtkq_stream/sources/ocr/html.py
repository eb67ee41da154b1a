"""Parses HTML or XHTML in pieces, as `read_xml` does XML. No DTD is ever read."""

import codecs
import re
from collections.abc import Iterator
from contextlib import closing

from lxml import etree

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.chunks import read_chunks
from prtkq_stream.sources.xml.decoding import to_utf8
from prtkq_stream.sources.xml.prolog import scan_all
from prtkq_stream.sources.xml.reader import Visitor
from prtkq_stream.sources.xml.refusal import NOT_UTF8, Refusal
from prtkq_stream.sources.xml.scanner import Scanner

_VISIT_BYTES = 2**20
_TAIL_BYTES = 4096
_CHARSET = re.compile(
    rb""".*?<(?:\?xml\s[^>]*?encoding|meta\s[^>]*?charset)\s*=\s*["']?\s*([\w.:-]{1,40})""",
    re.DOTALL | re.IGNORECASE,
)


def read_html(document: Document, visit: Visitor) -> None:
    scanner = Scanner()
    with closing(read_chunks(document)) as raw:
        try:
            _parse(_checked(to_utf8(raw, document, _CHARSET), scanner), visit)
        except Refusal as refusal:
            raise refusal.located(document.origin, scanner.line) from None


def _parse(chunks: Iterator[bytes], visit: Visitor) -> None:
    parser = etree.HTMLPullParser(
        ("start",), tag="html", encoding="utf-8", remove_comments=True, huge_tree=True
    )
    roots: list[etree._Element] = []  # concatenated files have one each
    unvisited = 0
    for chunk in chunks:
        parser.feed(chunk)
        roots += [root for _, root in parser.read_events()]
        unvisited += len(chunk)
        if roots and unvisited >= _VISIT_BYTES:
            _check_log(parser)
            visit(roots[0], False)
            unvisited = 0
    try:
        root = parser.close()
    except etree.XMLSyntaxError as error:
        raise Refusal(f"malformed HTML: {error.msg}") from None
    _check_log(parser)
    if root is not None:
        visit(root, True)


def _check_log(parser: etree.HTMLPullParser) -> None:
    """HTML is mended, not refused; but after a fatal error the rest would be dropped."""
    for entry in parser.feed_error_log.filter_from_fatals():
        raise Refusal(f"malformed HTML: {entry.message.strip()}", entry.line)


def _checked(chunks: Iterator[bytes], scanner: Scanner) -> Iterator[bytes]:
    """Notice what an HTML parser would forgive: wrong bytes, and a file cut short."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    tail = b""
    has_html_tag = False
    for chunk in filter(None, chunks):
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError as error:
            line = scanner.line + error.object.count(b"\n", 0, error.start)
            raise Refusal(NOT_UTF8, line) from None
        scan_all(scanner, chunk)
        tail += chunk.lower()
        has_html_tag = has_html_tag or b"<html" in tail
        tail = tail.rstrip()[-_TAIL_BYTES:]
        yield chunk
    if not tail:
        raise Refusal("the document is empty", 1)
    end = b"</html" if has_html_tag else b"</"
    if tail.rfind(end) <= tail.rfind(b"ocr_page") or not tail.endswith(b">"):
        raise Refusal("the file is cut short: it does not end with </html>")
