"""The JSON of PaddleOCR 3: parallel lists, with an entry for each line."""

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.json_tree import Json, read_results
from prtkq_stream.sources.ocr.layout import (
    Region,
    whole_line,
)


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    for outer in read_results(document):
        page = outer["res"] or outer
        result = page["overall_ocr_res"] or page
        texts, scores = list(result.required("rec_texts")), list(result.required("rec_scores"))
        outlines = list(result["rec_polys"] or result["rec_boxes"]) or [Json(None)] * len(texts)
        if not len(texts) == len(scores) == len(outlines):
            raise result["rec_texts"].refusal("does not have one score and one box for each line")
        lines = [
            whole_line(text.text(), score.probability(scale or 1), outline.box())
            for text, score, outline in zip(texts, scores, outlines, strict=True)
        ]
        labels = {"number": page["page_index"].text(), "image": page["input_path"].text()}
        add_page(Region("page", [*lines], labels=labels))


def _recognises(head: Head) -> bool:
    return head.has_members("rec_texts") or head.has_members("model_settings", "dt_polys")


FORMAT = OcrFormat("paddleocr", "PaddleOCR's JSON", _recognises, _read)
