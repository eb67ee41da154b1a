"""Google Cloud Vision's JSON. It has no lines, but marks the symbols that end one."""

import logging
from collections.abc import Iterator

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.json_tree import Json, read_results
from prtkq_stream.sources.ocr.layout import (
    Box,
    Break,
    Region,
    Word,
    enclosing,
    sized_box,
)
from prtkq_stream.sources.xml.refusal import Refusal

# Its Python client writes these by number.
_HYPHEN = ("HYPHEN", "4")
_LINE_ENDS = ("EOL_SURE_SPACE", "3", "LINE_BREAK", "5", *_HYPHEN)

log = logging.getLogger(__name__)


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    any_unscored = False
    for response in (inner for outer in read_results(document) for inner in _responses(outer)):
        if message := response["error"]["message"].text():
            raise Refusal(f"it holds an error instead of a result: {message[:200]!r}")
        if not response["fullTextAnnotation"] and list(response["textAnnotations"]):
            raise response["fullTextAnnotation"].refusal("is missing; save the whole response")
        for page in (response["fullTextAnnotation"] or response)["pages"]:
            words = [w for b in page["blocks"] for p in b["paragraphs"] for w in p["words"]]
            is_scored = any(word["confidence"].number() for word in words)
            any_unscored |= bool(words) and not is_scored
            add_page(_page(page, response["context"], (scale or 1) if is_scored else None))
    if any_unscored:
        log.warning(
            "%s: it has no confidences, so its words are certain; "
            "DOCUMENT_TEXT_DETECTION gives them",
            document.origin,
        )


def _responses(result: Json) -> list[Json]:
    """A batch of files has a response for each, with one for each page inside."""
    inner = list(result["responses"])
    return [page for file in inner for page in list(file["responses"]) or [file]] or [result]


def _page(page: Json, context: Json, scale: float | None) -> Region:
    blocks = [
        enclosing("block", _paragraphs(block, scale), _box(block)) for block in page["blocks"]
    ]
    is_fractional = any(list(b["boundingBox"]["normalizedVertices"]) for b in page["blocks"])
    size = (1, 1) if is_fractional else (page["width"].number(), page["height"].number())
    labels = {"number": context["pageNumber"].text()}
    return Region("page", [*blocks], sized_box(0, 0, *size), labels=labels)


def _paragraphs(block: Json, scale: float | None) -> Iterator[Region]:
    for paragraph in block["paragraphs"]:
        yield enclosing("block", _lines(paragraph, scale), _box(paragraph))


def _lines(paragraph: Json, scale: float | None) -> Iterator[Region]:
    words: list[Word] = []
    is_attached = False  # punctuation is a word of its own, with no space before it
    for word in paragraph["words"]:
        symbols = list(word.required("symbols"))
        mark = symbols[-1]["property"]["detectedBreak"] if symbols else Json(None)
        ending = (mark["type"] or mark["type_"]).text()
        text = "".join(symbol["text"].text() for symbol in symbols)
        # Like every zero, a confidence of 0 is left out.
        chance = (
            1
            if scale is None
            else word["confidence"].probability(scale)
            if word["confidence"]
            else 0
        )
        cut = Break.FIRST_PART if ending in _HYPHEN else Break.NONE
        if text == "-" and ending in _LINE_ENDS and words and is_attached:
            words[-1].text += text
        else:
            words.append(Word(text, chance, _box(word), cut))
        is_attached = not ending
        if ending in _LINE_ENDS:
            yield enclosing("line", words)
            words = []
    yield enclosing("line", words)


def _box(element: Json) -> Box | None:
    outline = element["boundingBox"]
    return outline["normalizedVertices"].box() or outline["vertices"].box()


def _recognises(head: Head) -> bool:
    signs = ("fullTextAnnotation",), ("textAnnotations", "boundingPoly"), ("paragraphs", "symbols")
    return any(head.has_members(*names) for names in signs)


FORMAT = OcrFormat("google-vision", "Google Vision's JSON", _recognises, _read)
