"""ALTO, in any version and namespace."""

import logging
import math
import re
from collections.abc import Iterator

from lxml import etree

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.layout import (
    Box,
    Break,
    Region,
    Word,
    confidence,
    number,
    sized_box,
)
from prtkq_stream.sources.ocr.pages import check_nesting, local_name, page_visitor
from prtkq_stream.sources.xml.reader import read_xml
from prtkq_stream.sources.xml.refusal import Refusal

_KINDS = {"ComposedBlock": "block", "TextBlock": "block", "TextLine": "line"}
_BREAKS = {"HypPart1": Break.FIRST_PART, "HypPart2": Break.SECOND_PART}

# Tesseract wrote "0." and then the percentage, so 9% as 0.9 and 100% as 0.100 (its issue 4615).
_TESSERACT = re.compile(r"tesseract\W*v?(?:(\d{1,9})\.(\d{1,9})(?:\.(\d{1,9}))?)?", re.IGNORECASE)
_LAST_KNOWN_FAULTY, _FIRST_KNOWN_SOUND = (5, 5, 2), (5, 6, 0)
_PASTED = re.compile(r"0\.([1-9]?\d|100)", re.ASCII)
_MISLEADING = re.compile(r"0\.([1-9]|100)")
_ONLY_IF_PASTED = re.compile(r"0\.([1-9]0|100)")

log = logging.getLogger(__name__)


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    mender = _TesseractMender(document.origin)

    def read_page(page: etree._Element) -> Region:
        alto = next(page.iterancestors("{*}alto"), page)
        if scale is None:
            mender.mend(page, alto)
        return _page(page, alto, scale or 1)

    read_xml(document, page_visitor("local-name() = 'Page'", read_page, add_page))


class _TesseractMender:
    """Goes by the version and by the values, since a fix may be built into any version."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._is_sound = self._is_faulty = self._has_warned = False

    def mend(self, page: etree._Element, alto: etree._Element) -> None:
        programs = [
            _version(software) for software in alto.iterfind("{*}Description//{*}softwareName")
        ]
        version = next((version for version in programs if version is not None), None)
        if self._is_sound or version is None or version >= _FIRST_KNOWN_SOUND:
            return
        strings = page.findall(".//{*}String[@WC]")
        values = {string.get("WC", "") for string in strings}
        self._is_sound = not all(map(_PASTED.fullmatch, values))
        self._is_faulty |= any(map(_ONLY_IF_PASTED.fullmatch, values))
        if self._is_sound or not any(map(_MISLEADING.fullmatch, values)):
            return
        # Another program may have written 0.90 again as 0.9.
        if self._is_faulty or (None not in programs and () < version <= _LAST_KNOWN_FAULTY):
            for string in strings:
                string.set("WC", string.get("WC", "")[2:] + "%")
        elif not self._has_warned:
            self._has_warned = True
            log.warning(
                "%s: WC is read as written, though some Tesseracts write 9%% as 0.9; if it is "
                "right, pass --score-scale 1, and if not, use Tesseract's hOCR or TSV",
                self._origin,
            )


def _version(software: etree._Element) -> tuple[int, ...] | None:
    """Tesseract's, which is empty if unknown; None for any other program."""
    stated = "".join(v.text or "" for v in software.itersiblings("{*}softwareVersion"))
    named = _TESSERACT.match(f"{software.text or ''} {stated}".strip())
    return tuple(int(part) for part in named.groups() if part) if named else None


def _page(page: etree._Element, alto: etree._Element, scale: float) -> Region:
    labels = {
        "number": page.get("PHYSICAL_IMG_NR", ""),
        "image": alto.findtext("{*}Description/{*}sourceImageInformation/{*}fileName", "").strip(),
        "unit": alto.findtext("{*}Description/{*}MeasurementUnit", "").strip(),
    }
    return Region("page", list(_contents(page, scale, 0)), _box(page, "0"), labels=labels)


def _contents(parent: etree._Element, scale: float, depth: int) -> Iterator[Region | Word]:
    check_nesting(parent, depth)
    for element in parent:
        name = local_name(element)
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
    if following is not None and local_name(following) == "HYP":
        cut = cut if whole and cut is not Break.NONE else Break.FIRST_PART
    return Word(text.strip(), _probability(string, scale), _box(string), cut, whole)


def _probability(string: etree._Element, scale: float) -> float:
    """The word's confidence or, failing that, the product of its characters'."""
    if (word_confidence := string.get("WC")) is not None:
        return confidence("WC", word_confidence, scale, string.sourceline)
    glyphs = [glyph for glyph in string.iterchildren("{*}Glyph") if "GC" in glyph.attrib]
    if glyphs:
        return math.prod(confidence("GC", g.get("GC", ""), scale, g.sourceline) for g in glyphs)
    doubts = "".join(string.get("CC", "").split())  # from 0, sure, to 9
    if doubts.strip("0123456789"):
        raise Refusal(f"CC is {string.get('CC', '')[:40]!r}, not digits", string.sourceline)
    return math.prod(1 - int(doubt) / 9 for doubt in doubts)


def _box(element: etree._Element, default_corner: str = "") -> Box | None:
    x, y = (number(element.get(name, default_corner)) for name in ("HPOS", "VPOS"))
    return sized_box(x, y, number(element.get("WIDTH", "")), number(element.get("HEIGHT", "")))


FORMAT = OcrFormat("alto", "ALTO", lambda head: head.root == "alto", _read, "xml", ".alto")
