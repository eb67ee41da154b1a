"""The JSON of Azure's Read, Image Analysis and Document Intelligence."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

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


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    for response in read_results(document):
        result = response["analyzeResult"] or response["readResult"] or response
        for page in result["readResults"] or result["pages"]:
            add_page(_page(page, _lines(page, scale or 1)))
        if result["blocks"]:
            blocks = (enclosing("block", _lines(block, scale or 1)) for block in result["blocks"])
            add_page(_page(response["metadata"], blocks))


def _page(page: Json, contents: Iterable[Region | Word]) -> Region:
    box = sized_box(0, 0, page["width"].number(), page["height"].number())
    labels = {"number": (page["pageNumber"] or page["page"]).text(), "unit": page["unit"].text()}
    return Region("page", list(contents), box, labels=labels)


def _lines(parent: Json, scale: float) -> Iterator[Region | Word]:
    """Words are inside their line, or else beside it, and belong to it by offset."""
    loose = {word["span"]["offset"].number() or 0: word for word in parent["words"]}
    if len(loose) < len(list(parent["words"])):
        raise parent["words"].refusal("do not each have a span of their own")
    offsets = sorted(loose)
    for line in parent["lines"]:
        words = list(line["words"])
        for span in line["spans"]:
            start = span["offset"].number() or 0
            end = start + (span["length"].number() or 0)
            inside = offsets[bisect_left(offsets, start) : bisect_left(offsets, end)]
            words += [loose.pop(offset) for offset in inside if offset in loose]
        if words or offsets:
            yield enclosing("line", (_word(word, scale) for word in words), _box(line))
        else:
            yield whole_line((line["text"] or line["content"]).text(), 1, _box(line))
    yield from (_word(word, scale) for word in loose.values())


def _word(word: Json, scale: float) -> Word:
    text = (word["content"] or word.required("text")).text()
    return Word(text, word["confidence"].probability(scale), _box(word))


def _box(element: Json) -> Box | None:
    return (element["polygon"] or element["boundingPolygon"] or element["boundingBox"]).box()


def _recognises(head: Head) -> bool:
    signs = (
        ("analyzeResult",),
        ("readResult",),
        ("readResults",),
        ("apiVersion", "modelId", "content"),
    )
    return any(head.has_members(*names) for names in signs)


FORMAT = OcrFormat("azure", "Azure's JSON", _recognises, _read)
