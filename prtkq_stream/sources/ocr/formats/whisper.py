"""The JSON of Whisper and WhisperX. A recording is a page, and a segment a line."""

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import AddPage, OcrFormat
from prtkq_stream.sources.ocr.json_tree import Json, read_results
from prtkq_stream.sources.ocr.layout import (
    Region,
    Word,
)
from prtkq_stream.sources.xml.refusal import Refusal

_SCORES = ("probability", "score", "confidence")


def _read(document: Document, scale: float | None, add_page: AddPage) -> None:
    for result in read_results(document):
        segments = list(result.required("segments"))
        words = (word for segment in segments for word in segment["words"])
        if segments and not any(map(_score, words)):
            raise Refusal(
                "it is Whisper's JSON, but its words have no probabilities; "
                "transcribe with --word_timestamps True"
            )
        add_page(Region("page", [_line(segment, scale or 1) for segment in segments]))


def _line(segment: Json, scale: float) -> Region:
    # In speech a final hyphen marks a word broken off, which the next line does not complete.
    words: list[Region | Word] = [
        Word(
            (word["text"] or word.required("word")).text().rstrip(" -"),
            _score(word).probability(scale),
        )
        for word in segment["words"]
    ]
    labels = {name: segment[name].text() for name in ("start", "end", "speaker")}
    return Region("line", words, labels=labels)


def _score(word: Json) -> Json:
    return next((word[name] for name in _SCORES if word[name]), Json(None))


def _recognises(head: Head) -> bool:
    if head.has_members("segments", "start", "end", "text"):
        return head.has_members("words") or head.has_members("avg_logprob")
    # The whole transcript comes first, and may fill all that is looked at.
    return len(head.text) > 10_000 and head.starts_with(
        rb'\{\s*"text"\s*:\s*"(?:[^"\\]++|\\.)*+\\?\Z'
    )


FORMAT = OcrFormat("whisper", "Whisper's JSON", _recognises, _read)
