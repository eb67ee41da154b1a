"""Reads a document up to its root, and swaps that part for one the parser can be trusted with."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.dtd import MAX_DTD_BYTES, Declarations, read_declarations
from prtkq_stream.sources.xml.entities import write_doctype
from prtkq_stream.sources.xml.refusal import Refusal
from prtkq_stream.sources.xml.scanner import Scanner

_XML_DECLARATION = re.compile(rb"\s*<\?xml\s[^<>]*\?>")
_NAME = re.compile(rb"[^\s/>]*")


@dataclass(frozen=True, slots=True)
class Opening:
    prolog: bytes
    """As many lines as the original, with no XML declaration and no reference to any file."""
    body: bytes
    """What has been read, from the root on."""
    root_name: str
    declarations: Declarations


def tag_name(tag: bytearray) -> bytes:
    name = _NAME.match(tag)
    assert name  # the pattern matches the empty string
    return bytes(name[0])


def scan_all(scanner: Scanner, chunk: bytes) -> None:
    if (taken := scanner.scan(chunk)) < len(chunk):
        scanner.scan(chunk[taken:])


def read_opening(
    chunks: Iterator[bytes], scanner: Scanner, document: Document, at_least: int
) -> Opening:
    """Take UTF-8 `chunks` up to the root's start tag, and on to `at_least` bytes."""
    head = _read_head(chunks, scanner, at_least)
    prolog, body = head[: scanner.root_start], head[scanner.root_start :]
    if declaration := _XML_DECLARATION.match(prolog):
        prolog = _line_ends(declaration[0]) + prolog[declaration.end() :]
    declarations = Declarations()
    if b"<!DOCTYPE" in prolog:
        declarations = read_declarations(prolog, document)
        prolog = _line_ends(prolog)
    prolog += write_doctype(declarations, body if scanner.root_closed else None)
    return Opening(prolog, body, tag_name(scanner.root_tag).decode(errors="replace"), declarations)


def _line_ends(text: bytes) -> bytes:
    return b"\n" * text.count(b"\n")


def _read_head(chunks: Iterator[bytes], scanner: Scanner, at_least: int) -> bytes:
    head = bytearray()
    start = b""
    for chunk in chunks:
        start = start or chunk.lstrip()[:1]
        if start not in (b"", b"<"):
            line = scanner.line + chunk.count(b"\n", 0, chunk.index(start))
            raise Refusal("this is not XML: it does not start with <", line)
        head += chunk
        scan_all(scanner, chunk)
        if (len(head) if scanner.root_start < 0 else scanner.root_start) > MAX_DTD_BYTES:
            raise Refusal("what comes before the root element is past the limit of 1 MiB", 1)
        if scanner.root_opened and len(head) >= at_least:
            break
    if not start:
        raise Refusal("the document is empty", 1)
    if scanner.root_start < 0:
        raise Refusal("the document ends before its root element")
    return bytes(head)
