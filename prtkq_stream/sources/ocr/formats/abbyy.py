"""ABBYY FineReader's XML, which has an element for each character."""

from collections.abc import Iterator

from lxml import etree

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.layout import (
    Box,
    Reading,
    Region,
    Word,
    box_around,
    confidence,
    enclosing,
    number,
    sized_box,
    union,
)
from prtkq_stream.sources.ocr.pages import check_nesting, local_name, page_visitor
from prtkq_stream.sources.ocr.rivals import beside, joined
from prtkq_stream.sources.xml.reader import read_xml

_UNKNOWN = ("", "-1", "255")  # some versions write -1 as an unsigned byte


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    visit = page_visitor("local-name() = 'page'", lambda page: _page(page, scale or 100), add_page)
    read_xml(document, visit)


def _page(page: etree._Element, scale: float) -> Region:
    box = sized_box(0, 0, number(page.get("width", "")), number(page.get("height", "")))
    return Region("page", list(_contents(page, scale, 0)), box)


def _contents(parent: etree._Element, scale: float, depth: int) -> Iterator[Region]:
    check_nesting(parent, depth)
    for element in parent:
        name = local_name(element)
        if name == "line":
            yield enclosing("line", _words(element, scale), _box(element))
        elif name in ("block", "cell", "par"):
            yield enclosing("block", _contents(element, scale, depth + 1), _box(element))
        else:
            yield from _contents(element, scale, depth + 1)


def _words(line: etree._Element, scale: float) -> Iterator[Word]:
    """A word may span several styles, and its variants come before it."""
    if line.find("{*}formatting/{*}charParams") is None:  # characters were not exported
        styles = line.iterchildren("{*}formatting")
        yield from (Word(text, box=_box(line)) for text in "".join(map(_own_text, styles)).split())
        return
    characters: list[etree._Element] = []
    variants = None
    for element in line.iterfind("{*}formatting/*"):
        is_variants, text = local_name(element) == "wordRecVariants", _own_text(element).strip()
        if characters and (is_variants or not text or (text.isalnum() and _starts_word(element))):
            yield _word(characters, variants, scale)
            characters, variants = [], None
        if is_variants:
            variants = element
        elif text:
            characters.append(element)
    if characters:
        yield _word(characters, variants, scale)


def _starts_word(character: etree._Element) -> bool:
    return (character.get("wordStart") or character.get("wordFirst")) in ("true", "1")


def _word(characters: list[etree._Element], variants: etree._Element | None, scale: float) -> Word:
    readings = joined(_readings(character, scale) for character in characters)
    if variants is not None and len(variants) > 1:
        spellings = (v.findall("{*}variantText/{*}charParams") for v in variants)
        scored = (spelling for spelling in spellings if any(map(_is_scored, spelling)))
        readings = beside(readings[0], (joined([_reading(c, scale)] for c in s)[0] for s in scored))
    return Word.of(readings, union(map(_box, characters)))


def _readings(character: etree._Element, scale: float) -> list[Reading]:
    if not len(character):
        return [_reading(character, scale)]
    variants = filter(_is_scored, character.iterfind("{*}charRecVariants/{*}charRecVariant"))
    return beside(_reading(character, scale), (_reading(variant, scale) for variant in variants))


def _reading(character: etree._Element, scale: float) -> Reading:
    text, stated = _own_text(character).strip(), character.get("charConfidence", "")
    if not _is_scored(character):
        return Reading(text, 1.0)
    return Reading(text, confidence("charConfidence", stated, scale, character.sourceline))


def _is_scored(character: etree._Element) -> bool:
    return character.get("charConfidence", "").strip() not in _UNKNOWN


def _own_text(element: etree._Element) -> str:
    return (element.text or "") + "".join(child.tail or "" for child in element)


def _box(element: etree._Element) -> Box | None:
    return box_around([number(element.get(side, "")) for side in "ltrb"])


def _recognises(head: Head) -> bool:
    return head.root == "document" and head.has(rb"abbyy\.com/finereader_xml|[<:]charparams[\s>]")


FORMAT = OcrFormat("abbyy", "ABBYY's XML", _recognises, _read, "xml")
