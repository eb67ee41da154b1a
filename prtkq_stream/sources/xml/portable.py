"""Rewrites a document as XML that needs no DTD, flag or encoding option.

Every element keeps its name and place, so Dewey codes and paths stay those of the source.
"""

import re
from contextlib import closing
from html import escape
from itertools import count
from typing import BinaryIO

from lxml import etree

from prtkq_stream.sources.document import META_NAMESPACE, Dialect, Document
from prtkq_stream.sources.xml.chunks import read_chunks, take
from prtkq_stream.sources.xml.decoding import wide_encoding
from prtkq_stream.sources.xml.reader import read_xml
from prtkq_stream.sources.xml.refusal import Refusal
from prtkq_stream.sources.xml.scanner import Scanner

_PEEK_BYTES = 4096
_START_TAG = re.compile(rb"""<([^\s/>]+)(?:[^"'/>]++|"[^"]*"|'[^']*')*+""")


def needs_rewriting(document: Document) -> bool:
    """Whether its bytes alone might give other answers. This may open it, to see how it starts."""
    if document.dialect != Dialect() or document.encoding:
        return True
    if document.folder is None:
        return False
    scanner = Scanner()
    with closing(read_chunks(document)) as chunks:
        try:
            head = take(chunks, _PEEK_BYTES)
            scanner.scan(head)
        except Refusal:
            return True  # rewriting will report it
    if wide_encoding(head) or scanner.root_start < 0:
        return True
    return b"<!DOCTYPE" in head[: scanner.root_start]


def write_portable(document: Document, out: BinaryIO) -> None:
    """Stream `document` to `out` as UTF-8 XML that gives the same answers on its own."""
    read_xml(document, _Copier(document.dialect, out).visit)


class _Copier:
    """Writes finished subtrees whole, and by hand only the elements that are still open."""

    def __init__(self, dialect: Dialect, out: BinaryIO) -> None:
        self._dialect = dialect
        self._out = out
        self._open: list[etree._Element] = []
        self._end_tags: list[bytes] = []

    def visit(self, root: etree._Element, ended: bool) -> None:
        if not self._open:
            if not (ended or len(root)):
                return  # its text may yet grow
            self._out.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
            self._start(root, self._instructions(root))
        if ended:
            self._end_down_to(0)
            self._out.write(b"\n")
            return
        followed = (n for n, element in enumerate(self._open) if element.getnext() is not None)
        self._end_down_to(next(followed, len(self._open)))
        element = self._open[-1]
        while True:
            self._copy(element[:-1])
            del element[:-1]
            element = element[-1]
            if not len(element):
                return
            self._start(element)

    def _start(self, element: etree._Element, more_attributes: bytes = b"") -> None:
        tag = _START_TAG.match(etree.tostring(element, encoding="utf-8"))
        assert tag
        self._out.write(tag[0] + more_attributes + b">" + _escaped(element.text))
        self._open.append(element)
        self._end_tags.append(b"</%b>" % tag[1])

    def _end_down_to(self, depth: int) -> None:
        while len(self._open) > depth:
            element = self._open.pop()
            self._copy(element[:])
            self._out.write(self._end_tags.pop() + _escaped(element.tail))
            if self._open:
                del element[:]
                self._open[-1].remove(element)

    def _copy(self, elements: list[etree._Element]) -> None:
        self._out.write(b"".join([etree.tostring(each, encoding="utf-8") for each in elements]))

    def _instructions(self, root: etree._Element) -> bytes:
        """The attributes that say in the document what flags said about it."""
        wanted = {}
        certain = f"{{{META_NAMESPACE}}}certain"
        if self._dialect.certain and certain in root.attrib:
            root.set(certain, "yes")
        elif self._dialect.certain:
            wanted["certain"] = "yes"
        is_custom = self._dialect.prob_attribute != Dialect().prob_attribute
        if is_custom and f"{{{META_NAMESPACE}}}prob-attribute" not in root.attrib:
            wanted["prob-attribute"] = self._dialect.prob_attribute
        if not wanted:
            return b""
        prefix = next(name for n in count() if (name := f"prtkq{n or ''}") not in root.nsmap)
        pairs = "".join(f' {prefix}:{name}="{escape(value)}"' for name, value in wanted.items())
        return f' xmlns:{prefix}="{META_NAMESPACE}"{pairs}'.encode()


def _escaped(text: str | None) -> bytes:
    return escape(text or "", quote=False).replace("\r", "&#13;").encode()
