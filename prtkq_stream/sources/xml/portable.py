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
from prtkq_stream.sources.xml.walk import Walk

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
    read_xml(document, Walk(_Copier(document.dialect, out)))
    out.write(b"\n")


class _Copier:
    """A listener for `Walk`. It writes by hand only the elements that were still open."""

    def __init__(self, dialect: Dialect, out: BinaryIO) -> None:
        self._dialect = dialect
        self._out = out
        self._end_tags: list[bytes] = []

    def start(self, element: etree._Element) -> None:
        instructions = b""
        if not self._end_tags:
            self._out.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
            instructions = self._instructions(element)
        tag = _START_TAG.match(etree.tostring(element, encoding="utf-8"))
        assert tag
        self._out.write(tag[0] + instructions + b">" + _escaped(element.text))
        self._end_tags.append(b"</%b>" % tag[1])

    def end(self, element: etree._Element) -> None:
        self._out.write(self._end_tags.pop() + _escaped(element.tail))

    def whole(self, subtrees: list[etree._Element]) -> None:
        self._out.write(b"".join([etree.tostring(each, encoding="utf-8") for each in subtrees]))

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
