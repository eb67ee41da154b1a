"""Records a source as a tape: its XML, cut into pieces that `replay` need not parse.

A piece is a kind (one byte), a length (four, in native order) and that much UTF-8.
"""

import struct
from enum import IntEnum
from typing import BinaryIO, NoReturn
from xml.sax.saxutils import escape

from lxml import etree

from prtkq_stream.errors import DocumentError
from prtkq_stream.generate.outline import Outline, Span
from prtkq_stream.limits import MAX_DEPTH

_HEADER = struct.Struct("=BI")
_TEXT_ESCAPES = {"\r": "&#13;"}
_VALUE_ESCAPES = _TEXT_ESCAPES | {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"}
_XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"


class Piece(IntEnum):
    OPEN = 0
    """`<name` and its namespace declarations."""
    ATTRIBUTES = 1
    """The rest of the start tag."""
    TEXT = 2
    BLANK = 3
    CLOSE = 4


class Recorder:
    """A listener for `Walk`. Once the root has ended, `spans` covers the whole tape."""

    def __init__(self, tape: BinaryIO, origin: str) -> None:
        self.spans: list[Span] = []
        self.depth = 0
        self._tape = tape
        self._origin = origin
        self._length = 0
        self._open: list[Outline] = []

    def start(self, element: etree._Element) -> None:
        self._refuse_unfit(element)
        start = self._length
        self._put(Piece.OPEN, f"<{_name(element)}{_declarations(element)}")
        self._put(Piece.ATTRIBUTES, f"{_attributes(element)}>")
        self._put_text(element.text)
        self._open.append(Outline(start, self._length))
        self.depth = max(self.depth, len(self._open))

    def end(self, element: etree._Element) -> None:
        children_end = self._length
        self._put(Piece.CLOSE, f"</{_name(element)}>")
        self._put_text(element.tail)
        outline = self._open.pop()
        self.spans = outline.spans(children_end, self._length, is_root=not self._open)
        if self._open:
            self._open[-1].add_child(str(element.tag), self.spans)

    def whole(self, subtrees: list[etree._Element]) -> None:
        for subtree in subtrees:
            for event, element in etree.iterwalk(subtree, events=("start", "end")):
                (self.start if event == "start" else self.end)(element)

    def _put_text(self, text: str | None) -> None:
        if not text:
            return
        if text.strip(" \t\r\n"):
            self._put(Piece.TEXT, escape(text, _TEXT_ESCAPES))
        else:
            # Indentation would only pad the output.
            self._put(Piece.BLANK, "\n" if "\n" in text else " ")

    def _put(self, kind: Piece, text: str) -> None:
        encoded = text.encode()
        self._length += self._tape.write(_HEADER.pack(kind, len(encoded)) + encoded)

    def _refuse_unfit(self, element: etree._Element) -> None:
        if len(self._open) >= MAX_DEPTH:
            self._refuse(element, f"elements nest more than {MAX_DEPTH:,} deep")
        name = _local(str(element.tag))
        if name.lower() in ("ind", "mux", "poss"):
            self._refuse(element, f"<{name}> is already probabilistic; give ordinary XML")
        if any(_local(str(key)).lower() == "prob" for key in element.attrib):
            self._refuse(element, f"<{name}> already has a probability; give ordinary XML")

    def _refuse(self, element: etree._Element, cause: str) -> NoReturn:
        raise DocumentError(f"{self._origin}:{element.sourceline}: {cause}")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _name(element: etree._Element) -> str:
    local = _local(str(element.tag))
    return f"{element.prefix}:{local}" if element.prefix else local


def _declarations(element: etree._Element) -> str:
    parent = element.getparent()
    inherited = {} if parent is None else parent.nsmap
    return "".join(
        _attribute(f"xmlns:{prefix}" if prefix else "xmlns", uri)
        for prefix, uri in element.nsmap.items()
        if inherited.get(prefix) != uri
    )


def _attributes(element: etree._Element) -> str:
    return "".join(_attribute(_prefixed(key, element), value) for key, value in element.items())


def _prefixed(key: str, element: etree._Element) -> str:
    if not key.startswith("{"):
        return key
    namespace, _, local = key[1:].rpartition("}")
    prefixes = {uri: prefix for prefix, uri in element.nsmap.items() if prefix}
    return f"{'xml' if namespace == _XML_NAMESPACE else prefixes[namespace]}:{local}"


def _attribute(name: str, value: str) -> str:
    return f' {name}="{escape(value, _VALUE_ESCAPES)}"'
