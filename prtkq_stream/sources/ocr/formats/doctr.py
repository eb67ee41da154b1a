"""The JSON of docTR's `export`, whose boxes are fractions of the page."""

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.json_tree import Json, read_results
from prtkq_stream.sources.ocr.layout import (
    Region,
    Word,
    enclosing,
)


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    for result in read_results(document):
        for page in result["pages"] or [result]:
            blocks = [_block(block, scale or 1) for block in page.required("blocks")]
            labels = {"number": page["page_idx"].text()}
            add_page(Region("page", [*blocks], (0, 0, 1, 1), labels=labels))


def _block(block: Json, scale: float) -> Region:
    lines = (
        enclosing("line", (_word(word, scale) for word in line["words"]), line["geometry"].box())
        for line in block["lines"]
    )
    return enclosing("block", lines, block["geometry"].box())


def _word(word: Json, scale: float) -> Word:
    chance = word["confidence"].probability(scale)
    return Word(word.required("value").text(), chance, word["geometry"].box())


def _recognises(head: Head) -> bool:
    return head.has_members("page_idx", "dimensions", "blocks")


FORMAT = OcrFormat("doctr", "docTR's JSON", _recognises, _read)
