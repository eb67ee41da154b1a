"""hOCR, as HTML or XHTML."""

import math
import re
from collections.abc import Iterator

from lxml import etree

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.formats.hocr_properties import (
    Confidences,
    box,
    likelihood,
    properties,
)
from prtkq_stream.sources.ocr.html import read_html
from prtkq_stream.sources.ocr.layout import Region, Word
from prtkq_stream.sources.ocr.pages import check_nesting, page_visitor

_IS_PAGE = "contains(concat(' ', normalize-space(@class), ' '), ' ocr_page ')"
_ROLES = {
    "alternatives": "mux",
    **dict.fromkeys(("ocrx_word", "ocr_word", "xocr_word"), "word"),
    **dict.fromkeys(("ocr_line", "ocrx_line"), "line"),
    **dict.fromkeys(("ocr_cinfo", "ocrx_cinfo", "ocr_glyph", "ocr_glyphs", "ocr_dropcap"), ""),
}
# Tesseract can list, inside a word, every character it considered.
_CANDIDATE_IDS = ("lstm_choices", "timestep", "symbol_")
_TOKEN = re.compile(r"\S+")


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    visit = page_visitor(_IS_PAGE, lambda page: _PageReader(page, scale).read(), add_page)
    read_html(document, visit)


def _role(element: etree._Element) -> str:
    """word, line, block or mux; empty for markup that is only style."""
    classes = element.get("class", "").split()
    known = [_ROLES[name] for name in classes if name in _ROLES]
    return known[0] if known else "block" if any(name.startswith("ocr") for name in classes) else ""


class _PageReader:
    def __init__(self, page: etree._Element, scale: float | None) -> None:
        for element in page.findall(".//*"):
            if element.tag in ("script", "style") or element.get("id", "").startswith(
                _CANDIDATE_IDS
            ):
                element.clear(keep_tail=True)
            elif element.tag == "br":
                element.text = " "
        self._page = page
        self._confidences = Confidences(page, scale)

    def read(self) -> Region:
        found = properties(self._page)
        labels = {"number": found.get("ppageno", ""), "image": found.get("image", "").strip('"')}
        return Region("page", list(self._contents(self._page, 0)), box(self._page), labels=labels)

    def _contents(self, parent: etree._Element, depth: int) -> Iterator[Region | Word]:
        check_nesting(parent, depth)
        if not any(map(_role, parent.iterdescendants())):
            yield from self._unmarked_words(parent)
            return
        yield from map(Word, (parent.text or "").split())
        for element in parent:
            role = _role(element)
            if role == "word":
                yield self._word(element, depth + 1)
            elif role == "mux":
                yield self._alternatives(element, depth + 1)
            elif role:
                yield self._region(element, role, depth + 1)
            else:
                yield from self._contents(element, depth + 1)
            yield from map(Word, (element.tail or "").split())

    def _region(self, element: etree._Element, kind: str, depth: int) -> Region:
        children = list(self._contents(element, depth))
        regions = [child for child in children if isinstance(child, Region) and child.kind != "mux"]
        if len(children) == len(regions) == 1 and regions[0].kind == kind:
            return regions[0]  # an area of one paragraph
        # Tesseract calls some lines ocr_header, ocr_caption or ocr_textfloat.
        return Region(kind if regions else "line", children, box(element))

    def _unmarked_words(self, element: etree._Element) -> Iterator[Region | Word]:
        """Text with no word elements, whose confidences are by character or for all of it."""
        text = "".join(element.itertext())
        scores = [
            score for part in element.iter() for score in self._confidences.of_characters(part)
        ]
        if scores and len(scores) != len(text):
            text = " ".join(text.split())
        if scores and text and len(scores) != len(text):  # they cannot be aligned, so share them
            scores = [math.prod(score ** (1 / len(text)) for score in scores)] * len(text)
        words: list[Region | Word] = [
            Word(token[0], math.prod(scores[token.start() : token.end()]))
            for token in _TOKEN.finditer(text)
        ]
        whole = None if scores else self._confidences.of_whole(element)
        yield from words if whole is None else [Region("ind", words, probability=whole)]

    def _word(self, element: etree._Element, depth: int) -> Region | Word:
        for choice in [inner for inner in element.iterdescendants() if _role(inner) == "mux"]:
            if _letters(choice) == _letters(element) and _is_scored(choice):
                return self._alternatives(choice, depth + 1)
            etree.strip_elements(choice, "del", with_tail=False)
        wholes = (self._confidences.of_whole(part) for part in element.iter())
        probability = next((whole for whole in wholes if whole is not None), None)
        if probability is None:
            parts = element.iter()
            probability = math.prod(s for p in parts for s in self._confidences.of_characters(p))
        return Word(_letters(element), probability, box(element))

    def _alternatives(self, choice: etree._Element, depth: int) -> Region:
        """Rival readings; with no costs to weigh them by, only the first."""
        if not _is_scored(choice):
            return Region(
                "ind", [node for ins in choice[:1] for node in self._contents(ins, depth)]
            )
        chances = [likelihood(_cost(reading), reading) for reading in choice]
        total = max(1.0, sum(chances))
        readings: list[Region | Word] = []
        for reading, chance in zip(choice, chances, strict=True):
            reading.set("title", "")  # its cost is spent, and is not its characters'
            contents = list(self._contents(reading, depth + 1))
            readings.append(Region("ind", contents, probability=chance / total))
        return Region("mux", readings)


def _letters(element: etree._Element) -> str:
    """A word's text, without the indentation between its characters' elements."""
    return "".join(piece.strip() for piece in element.itertext())


def _cost(reading: etree._Element) -> str:
    found = properties(reading)
    return found.get("nlp") or found.get("x_cost", "")


def _is_scored(choice: etree._Element) -> bool:
    return all(map(_cost, choice))


def _recognises(head: Head) -> bool:
    mark = rb"""(?:class\s*=\s*["']?(?:[\w-]+\s+)*ocrx?_|name\s*=\s*["']?ocr-)\w"""
    return head.root in ("html", "head", "body", "div") and head.has(mark)


FORMAT = OcrFormat("hocr", "hOCR", _recognises, _read, "html", ".hocr")
