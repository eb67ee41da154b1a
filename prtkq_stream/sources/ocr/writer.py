"""Converts pages as the parser finishes them, and collects the probabilistic XML they become."""

import re
from collections.abc import Callable
from html import escape

from lxml import etree

from prtkq_stream.sources.document import META_NAMESPACE, Document
from prtkq_stream.sources.ocr.hyphens import join_hyphenated
from prtkq_stream.sources.ocr.layout import Box, Region, Word
from prtkq_stream.sources.xml.refusal import Refusal

_MAX_PAGE_ELEMENTS = 1_000_000
_ELEMENT_COUNT = etree.XPath("count(//*)")
# Soft hyphens would part a word, and XML has no place for the rest.
_DROPPED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\u00ad\ufffe\uffff]")


class PageWriter:
    def __init__(self, page_test: str, read_page: Callable[[etree._Element], Region]) -> None:
        """`page_test` is the XPath predicate that selects the source's pages."""
        self._find_pages = etree.XPath(f"//*[{page_test}][not(ancestor::*[{page_test}])]")
        self._read_page = read_page
        self._pages: list[bytes] = []

    def visit(self, root: etree._Element, ended: bool) -> None:
        pages: list[etree._Element] = self._find_pages(root)
        for element in pages if ended else pages[:-1]:
            page = self._read_page(element)
            join_hyphenated(page)
            self._pages.append(_region(page).encode())
            if (parent := element.getparent()) is not None:
                parent.remove(element)
        if not ended and _ELEMENT_COUNT(root) > _MAX_PAGE_ELEMENTS:
            raise Refusal(f"a page is past the limit of {_MAX_PAGE_ELEMENTS:,} elements")

    def document(self, source: Document, if_no_page: str) -> Document:
        if not self._pages:
            raise Refusal(if_no_page).located(source.origin, 1)
        start = f'<ocr xmlns:meta="{META_NAMESPACE}" meta:tag-words="no">\n'.encode()
        return Document(source.id, source.origin, b"".join([start, *self._pages, b"</ocr>\n"]))


def _region(region: Region) -> str:
    inside = "".join(_word(n) if isinstance(n, Word) else _region(n) for n in region.children)
    if not inside and region.kind != "page":
        return ""
    labels = "".join(f' meta:{name}="{_text(v)}"' for name, v in region.labels.items() if v)
    attributes = labels + _measures(region.probability, region.box)
    return f"<{region.kind}{attributes}>\n{inside}</{region.kind}>\n"


def _word(word: Word) -> str:
    text = _text(word.text).strip()
    if not text:
        return ""
    expansion = f' expansion="{_text(word.whole)}"' if word.whole else ""
    return f"<word{expansion}{_measures(word.probability, word.box)}>{text}</word>\n"


def _measures(probability: float, box: Box | None) -> str:
    chance = f' prob="{probability:.12g}"' if probability < 1 else ""
    return chance + (' meta:bbox="{:.10g} {:.10g} {:.10g} {:.10g}"'.format(*box) if box else "")


def _text(text: str) -> str:
    return escape(_DROPPED.sub("", text))
