"""A corpus as a plain search engine sees it: records, each a bag of words."""

import re
from collections.abc import Iterator

from lxml import etree

_XMARK_RECORDS = frozenset({"item", "category", "edge", "person", "open_auction", "closed_auction"})
_WRAPPERS = frozenset({"ind", "mux"})
_WORD = re.compile(r"[^\W_]+")


def records(parent: etree._Element, family: str) -> Iterator[etree._Element]:
    """XMark's items, people, auctions and so on; elsewhere the root's ordinary children."""
    for child in parent:
        if child.tag in _XMARK_RECORDS if family == "xmark" else child.tag not in _WRAPPERS:
            yield child
        else:
            yield from records(child, family)


def own_text(element: etree._Element) -> str:
    if element.tag in _WRAPPERS:
        return ""
    values = [value for name, value in element.items() if name != "prob"]
    tails = [child.tail or "" for child in element]
    return " ".join([str(element.tag), *values, element.text or "", *tails])


def own_words(element: etree._Element) -> set[str]:
    return set(_WORD.findall(own_text(element).lower()))
