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

_META = f"{{{META_NAMESPACE}}}"
_PEEK_BYTES = 4096
_START_TAG = re.compile(rb"""<([^\s/>]+)(?:[^"'/>]++|"[^"]*"|'[^']*')*+""")


def needs_rewriting(document: Document) -> bool:
    """Whether its bytes alone might give other answers. This may open it, to see how it starts."""
    if document.dialect != Dialect() or document.encoding or document.meta:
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
    read_xml(document, Walk(_Copier(document, out)))
    out.write(b"\n")


class _Copier:
    """A listener for `Walk`. It writes by hand only the elements that were still open."""

    def __init__(self, document: Document, out: BinaryIO) -> None:
        self._document = document
        self._out = out
        self._end_tags: list[bytes] = []

    def start(self, element: etree._Element) -> None:
        added = b""
        if not self._end_tags:
            self._out.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
            added = self._root_attributes(element)
        tag = _START_TAG.match(etree.tostring(element, encoding="utf-8"))
        assert tag
        self._out.write(tag[0] + added + b">" + _escaped(element.text))
        self._end_tags.append(b"</%b>" % tag[1])

    def end(self, element: etree._Element) -> None:
        self._out.write(self._end_tags.pop() + _escaped(element.tail))

    def whole(self, subtrees: list[etree._Element]) -> None:
        self._out.write(b"".join([etree.tostring(each, encoding="utf-8") for each in subtrees]))

    def _root_attributes(self, root: etree._Element) -> bytes:
        """Say in the document what flags said about it. Return the attributes that it lacks."""
        dialect, wanted = self._document.dialect, dict(self._document.meta or {})
        if dialect.certain:
            wanted["certain"] = "yes"
        if dialect.prob_attribute != Dialect().prob_attribute:
            wanted["prob-attribute"] = root.get(_META + "prob-attribute", dialect.prob_attribute)
        if dialect.score_scale:
            wanted["score-scale"] = root.get(_META + "score-scale", f"{dialect.score_scale:.17g}")
        is_declared = META_NAMESPACE in (uri for prefix, uri in root.nsmap.items() if prefix)
        if is_declared:
            for name, value in wanted.items():
                root.attrib.pop(_META + name, "")  # so that it comes last, as in the index
                root.set(_META + name, value)
        if is_declared or not wanted:
            return b""
        prefix = next(name for n in count() if (name := f"prtkq{n or ''}") not in root.nsmap)
        pairs = "".join(f' {prefix}:{name}="{_quoted(value)}"' for name, value in wanted.items())
        return f' xmlns:{prefix}="{META_NAMESPACE}"{pairs}'.encode()


def _quoted(value: str) -> str:
    return escape(value).translate({ord(space): f"&#{ord(space)};" for space in "\t\n\r"})


def _escaped(text: str | None) -> bytes:
    return escape(text or "", quote=False).replace("\r", "&#13;").encode()
