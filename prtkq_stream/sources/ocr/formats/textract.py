"""Amazon Textract's JSON: a flat list of blocks, in which lines name their words."""

from collections.abc import Iterator

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.json_tree import Json, read_results
from prtkq_stream.sources.ocr.layout import (
    Box,
    Region,
    Word,
    enclosing,
    sized_box,
    whole_line,
)

_WHOLE_PAGE = (0, 0, 1, 1)


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    """A long job's results come in pieces, which part a line from its words."""
    pages: list[list[Json]] = []
    numbered: dict[str, list[Json]] = {}
    for result in read_results(document):
        for block in result.required("Blocks"):
            page_number = block["Page"].text()
            if _kind(block) == "PAGE" or page_number not in numbered:
                pages.append([])
                numbered[page_number] = pages[-1]
            numbered[page_number].append(block)
    for blocks in pages:
        labels = {"number": blocks[0]["Page"].text()}
        add_page(Region("page", list(_lines(blocks, scale or 100)), _WHOLE_PAGE, labels=labels))


def _kind(block: Json) -> str:
    kind = block["BlockType"].text().strip().upper()
    if block["Text"] and kind not in ("PAGE", "LINE", "WORD", "QUERY_RESULT"):
        raise block["BlockType"].refusal(f"is {kind[:40]!r}, which is not known to have text")
    return kind


def _lines(blocks: list[Json], scale: float) -> Iterator[Region | Word]:
    words = {
        block["Id"].text() or at: _word(block, scale)
        for at, block in enumerate(blocks)
        if _kind(block) == "WORD"
    }
    has_words = bool(words)
    for line in (block for block in blocks if _kind(block) == "LINE"):
        links = (link for link in line["Relationships"] if link["Type"].text() == "CHILD")
        ids = [id.text() for link in links for id in link["Ids"]]
        if own := [words.pop(id) for id in ids if id in words]:
            yield enclosing("line", own, _box(line))
        elif not has_words:
            yield whole_line(line["Text"].text(), line["Confidence"].probability(scale), _box(line))
    yield from words.values()


def _word(block: Json, scale: float) -> Word:
    return Word(block.required("Text").text(), block["Confidence"].probability(scale), _box(block))


def _box(block: Json) -> Box | None:
    box = block["Geometry"]["BoundingBox"]
    return sized_box(*(box[name].number() for name in ("Left", "Top", "Width", "Height")))


def _recognises(head: Head) -> bool:
    return head.has_members("Blocks") and head.has(rb'"blocktype"\s*:\s*"(page|line|word)"')


FORMAT = OcrFormat("textract", "Textract's JSON", _recognises, _read)
