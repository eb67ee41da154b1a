"""Rewrites a document as XML that needs no DTD, flag or encoding option."""

from typing import BinaryIO

from lxml import etree

from prtkq_stream.sources.document import Dialect, Document
from prtkq_stream.sources.xml.reader import read_xml


def needs_rewriting(document: Document) -> bool:
    """Whether the document's bytes alone could give other answers than the document."""
    return bool(document.dialect != Dialect() or document.encoding or document.folder)


def write_portable(document: Document, out: BinaryIO) -> None:
    """Write `document` as plain UTF-8 XML that gives the same answers."""

    def visit(root: etree._Element, ended: bool) -> None:
        if ended:
            out.write(etree.tostring(root, encoding="utf-8"))

    read_xml(document, visit)
