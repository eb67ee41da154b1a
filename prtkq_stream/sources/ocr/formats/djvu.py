"""DjVu's hidden text as XML, as djvutoxml and the Internet Archive write it."""

from collections.abc import Iterator

from lxml import etree

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.layout import (
    Box,
    Region,
    Word,
    box_around,
    confidence,
    enclosing,
    number,
    sized_box,
)
from prtkq_stream.sources.ocr.pages import check_nesting, local_name, page_visitor
from prtkq_stream.sources.xml.reader import read_xml

_KINDS = {"PAGECOLUMN": "block", "REGION": "block", "PARAGRAPH": "block", "LINE": "line"}


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    visit = page_visitor(
        "local-name() = 'OBJECT'", lambda page: _page(page, scale or 100), add_page
    )
    read_xml(document, visit)


def _page(page: etree._Element, scale: float) -> Region:
    layers = page.iterchildren("{*}HIDDENTEXT")
    contents = [node for layer in layers for node in _contents(layer, scale, 0)]
    box = sized_box(0, 0, number(page.get("width", "")), number(page.get("height", "")))
    named = page.find("{*}PARAM[@name='PAGE']")
    image = page.get("usemap", "") if named is None else named.get("value", "")
    return Region("page", contents, box, labels={"image": image})


def _contents(parent: etree._Element, scale: float, depth: int) -> Iterator[Region | Word]:
    check_nesting(parent, depth)
    if not len(parent):  # the text may stop at any level
        yield from (Word(text, box=_box(parent)) for text in (parent.text or "").split())
    for element in parent:
        name = local_name(element)
        if name in _KINDS:
            region = enclosing(_KINDS[name], _contents(element, scale, depth + 1), _box(element))
            if not len(element):
                region.probability = _probability(element, scale)
            yield region
        else:
            text = "".join(piece.strip() for piece in element.itertext())
            yield Word(text, _probability(element, scale), _box(element))


def _probability(element: etree._Element, scale: float) -> float:
    stated = element.get("x-confidence", "-1")
    return 1 if stated == "-1" else confidence("x-confidence", stated, scale, element.sourceline)


def _box(element: etree._Element) -> Box | None:
    """Left, bottom, right and top; a baseline may follow."""
    return box_around([number(value) for value in element.get("coords", "").split(",")[:4]])


FORMAT = OcrFormat("djvu", "DjVu XML", lambda head: head.root == "djvuxml", _read, "xml")
