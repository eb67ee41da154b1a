"""A corpus as a plain search engine sees it: records, each a bag of words."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from lxml import etree

_XMARK_RECORDS = frozenset({"item", "category", "edge", "person", "open_auction", "closed_auction"})
_WRAPPERS = frozenset({"ind", "mux"})
_WORD = re.compile(r"[^\W_]+")


def records(events: Iterable[tuple[str, Any]], family: str) -> Iterator[etree._Element]:
    """XMark's items, people, auctions and so on; elsewhere the root's ordinary children."""
    record: Any = None
    for event, element in events:
        if element is record:
            yield element
            record = None
        elif record is None and event == "start" and _starts_record(element, family):
            record = element


def read_records(path: Path, family: str) -> Iterator[etree._Element]:
    """Those of a generated file. Each is emptied once the next is asked for."""
    with path.open("rb") as file:
        for record in records(etree.iterparse(file, events=("start", "end")), family):
            yield record
            record.clear()


def _starts_record(element: etree._Element, family: str) -> bool:
    if family == "xmark":
        return element.tag in _XMARK_RECORDS
    return element.tag not in _WRAPPERS and element.getparent() is not None


def own_text(element: etree._Element) -> str:
    if element.tag in _WRAPPERS:
        return ""
    values = [value for name, value in element.items() if name != "prob"]
    tails = [child.tail or "" for child in element]
    return " ".join([str(element.tag), *values, element.text or "", *tails])


def own_words(element: etree._Element) -> set[str]:
    return set(_WORD.findall(own_text(element).lower()))
