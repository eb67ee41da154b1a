"""PRImA's PAGE. It repeats its text at every level, so only the finest that has any is read."""

from collections.abc import Iterable, Iterator

from lxml import etree

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.layout import (
    Box,
    Reading,
    Region,
    Word,
    box_around,
    confidence,
    number,
    sized_box,
    whole_line,
    words_in,
)
from prtkq_stream.sources.ocr.pages import check_nesting, local_name, page_visitor
from prtkq_stream.sources.ocr.rivals import beside, exclusive, joined
from prtkq_stream.sources.xml.reader import read_xml


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    visit = page_visitor("local-name() = 'Page'", lambda page: _page(page, scale or 1), add_page)
    read_xml(document, visit)


def _page(page: etree._Element, scale: float) -> Region:
    order = {id: rank for rank, id in enumerate(_reading_order(page.find("{*}ReadingOrder"), 0))}
    regions = sorted(page, key=lambda region: order.get(region.get("id", ""), len(order)))
    box = sized_box(0, 0, number(page.get("imageWidth", "")), number(page.get("imageHeight", "")))
    labels = {"image": page.get("imageFilename", "")}
    return Region("page", list(_contents(regions, scale, 0)), box, labels=labels)


def _reading_order(group: etree._Element | None, depth: int) -> Iterator[str]:
    for member in _by_index(() if group is None else group):
        check_nesting(member, depth)
        if id := member.get("regionRef"):
            yield id
        yield from _reading_order(member, depth + 1)


def _by_index(elements: Iterable[etree._Element]) -> list[etree._Element]:
    return sorted(elements, key=lambda element: number(element.get("index", "")) or 0)


def _contents(elements: Iterable[etree._Element], scale: float, depth: int) -> Iterator[Region]:
    for element in elements:
        check_nesting(element, depth)
        name = local_name(element)
        if name == "TextLine":
            yield _line(element, scale)
        elif name.endswith("Region") or name == "TableCell":
            yield _block(element, scale, depth + 1)


def _block(region: etree._Element, scale: float, depth: int) -> Region:
    block = Region("block", list(_contents(region, scale, depth)), _box(region))
    if not any(word.text for word, _ in words_in(block)):
        for text, block.probability in _readings(region, scale)[:1]:
            block.children = [whole_line(line, 1, block.box) for line in text.splitlines()]
    elif not _is_scored(region, "TextLine", "Word", "Glyph"):
        block.probability = _own_probability(region, scale)
    return block


def _line(line: etree._Element, scale: float) -> Region:
    words, box = [_word(word, scale) for word in line.iterchildren("{*}Word")], _box(line)
    if any(word.text for word in words):
        is_scored = _is_scored(line, "Word", "Glyph")
        return Region("line", [*words], box, 1 if is_scored else _own_probability(line, scale))
    readings = _readings(line, scale)
    if len(readings) == 1:
        return whole_line(*readings[0], box)
    return Region("line", [Word.of(readings, box)], box)


def _word(word: etree._Element, scale: float) -> Word:
    stated = _readings(word, scale)
    if stated and word.find("{*}TextEquiv[@conf]") is not None:
        return Word.of(stated, _box(word))
    glyphs = (_stated(glyph, scale) for glyph in word.iterchildren("{*}Glyph"))
    spelled = joined(beside(glyph[0], glyph[1:]) for glyph in glyphs if glyph)
    if stated and stated[0].text != spelled[0].text:  # it was corrected, or has no glyphs
        spelled = [Reading(stated[0].text, spelled[0].probability)]
    return Word.of(spelled, _box(word))


def _stated(element: etree._Element, scale: float) -> list[Reading]:
    """The preferred reading first. With no confidences to weigh them by, it is the only one."""
    readings = []
    for each in _by_index(element.iterchildren("{*}TextEquiv")):
        text = (each.findtext("{*}Unicode") or each.findtext("{*}PlainText") or "").strip()
        if (stated := each.get("conf")) is not None:
            readings.append(Reading(text, confidence("conf", stated, scale, each.sourceline)))
        elif text and not readings:
            return [Reading(text, 1.0)]
    return readings


def _readings(element: etree._Element, scale: float) -> list[Reading]:
    return [reading for reading in exclusive(_stated(element, scale)) if reading.text]


def _own_probability(element: etree._Element, scale: float) -> float:
    return next((reading.probability for reading in _readings(element, scale)), 1.0)


def _is_scored(element: etree._Element, *levels: str) -> bool:
    paths = (f".//{{*}}{level}/{{*}}TextEquiv[@conf]" for level in levels)
    return any(element.find(path) is not None for path in paths)


def _box(element: etree._Element) -> Box | None:
    """Before 2013 each point was an element."""
    coords = element.find("{*}Coords")
    if coords is None:
        return None
    listed = coords.get("points", "").replace(",", " ").split()
    points = listed or [point.get(axis, "") for point in coords for axis in "xy"]
    return box_around([number(value) for value in points])


FORMAT = OcrFormat("page", "PAGE", lambda head: head.root == "pcgts", _read, "xml")
