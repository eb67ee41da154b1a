"""ALTO, in any version and namespace."""

import math
from collections.abc import Iterator

from lxml import etree

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.ocr.format import OcrFormat
from prtkq_stream.sources.ocr.layout import (
    Box,
    Break,
    Region,
    Word,
    check_nesting,
    confidence,
    number,
)
from prtkq_stream.sources.ocr.writer import PageWriter
from prtkq_stream.sources.xml.reader import read_xml
from prtkq_stream.sources.xml.refusal import Refusal

_KINDS = {"ComposedBlock": "block", "TextBlock": "block", "TextLine": "line"}
_BREAKS = {"HypPart1": Break.FIRST_PART, "HypPart2": Break.SECOND_PART}


def read_alto(document: Document, scale: float | None = None) -> Document:
    """The probabilistic XML that ALTO becomes. `scale` is the WC of a certain word, if not 1."""
    pages = PageWriter("local-name() = 'Page'", lambda page: _page(page, scale or 1))
    read_xml(document, pages.visit)
    return pages.document(document, "this is not ALTO: it has no <Page>")


def _page(page: etree._Element, scale: float) -> Region:
    alto = next(page.iterancestors("{*}alto"), page)
    labels = {
        "number": page.get("PHYSICAL_IMG_NR", ""),
        "image": alto.findtext("{*}Description/{*}sourceImageInformation/{*}fileName", "").strip(),
        "unit": alto.findtext("{*}Description/{*}MeasurementUnit", "").strip(),
    }
    return Region("page", list(_contents(page, scale, 0)), _box(page, "0"), labels=labels)


def _contents(parent: etree._Element, scale: float, depth: int) -> Iterator[Region | Word]:
    check_nesting(parent, depth)
    for element in parent:
        name = str(element.tag).rpartition("}")[2]
        if name == "String":
            yield _word(element, scale)
        elif name in _KINDS:
            yield Region(_KINDS[name], list(_contents(element, scale, depth + 1)), _box(element))
        else:  # margins and the print space only group blocks
            yield from _contents(element, scale, depth + 1)


def _word(string: etree._Element, scale: float) -> Word:
    text = string.get("CONTENT")
    if text is None:
        raise Refusal("a <String> has no CONTENT", string.sourceline)
    cut = _BREAKS.get(string.get("SUBS_TYPE", ""), Break.NONE)
    following = string.getnext()
    whole = string.get("SUBS_CONTENT", "").strip()
    if following is not None and str(following.tag).rpartition("}")[2] == "HYP":
        cut = cut if whole and cut is not Break.NONE else Break.FIRST_PART
    return Word(text.strip(), _probability(string, scale), _box(string), cut, whole)


def _probability(string: etree._Element, scale: float) -> float:
    """The word's confidence or, failing that, the product of its characters'."""
    if (word_confidence := string.get("WC")) is not None:
        return confidence("WC", word_confidence, scale, string)
    glyphs = [glyph for glyph in string.iterchildren("{*}Glyph") if "GC" in glyph.attrib]
    if glyphs:
        return math.prod(confidence("GC", glyph.get("GC", ""), scale, glyph) for glyph in glyphs)
    doubts = "".join(string.get("CC", "").split())  # from 0, sure, to 9
    if doubts.strip("0123456789"):
        raise Refusal(f"CC is {string.get('CC', '')[:40]!r}, not digits", string.sourceline)
    return math.prod(1 - int(doubt) / 9 for doubt in doubts)


def _box(element: etree._Element, default_corner: str = "") -> Box | None:
    x, y = (number(element.get(name, default_corner)) for name in ("HPOS", "VPOS"))
    width, height = (number(element.get(name, "")) for name in ("WIDTH", "HEIGHT"))
    if x is None or y is None or width is None or height is None:
        return None
    return x, y, x + width, y + height


ALTO = OcrFormat("alto", lambda head: head.root == "alto", read_alto, ".alto")
