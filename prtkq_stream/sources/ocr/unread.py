"""The table of OCR and speech formats that are known, and not read."""

from collections.abc import Callable
from typing import NamedTuple

from prtkq_stream.sources.head import Head

_OCR = "convert it to hOCR, ALTO or PAGE"
_SPEECH = 'convert it to XML with an element for each word, such as <word prob="0.9">ship</word>'


class _Unread(NamedTuple):
    title: str
    recognises: Callable[[Head], bool]
    remedy: str


def _json(title: str, members: str, remedy: str) -> _Unread:
    return _Unread(title, lambda head: head.has_members(*members.split()), remedy)


def _starting(title: str, start: bytes, remedy: str) -> _Unread:
    return _Unread(title, lambda head: head.starts_with(start), remedy)


_CORNERS = rb"\[(?:\s*\[[-\d.,\s]++\]\s*,?){4}\s*\]\s*,\s*"
_CUE = rb"\d\d:\d\d:\d\d,\d+ --> "
_UNREAD = (
    _json("Amazon Rekognition's text", "TextDetections DetectedText", _OCR),
    _json("Google Document AI's JSON", "textAnchor textSegments", _OCR),
    _json("Surya's JSON", "text_lines polygon", _OCR),
    _json("OCR.space's JSON", "ParsedResults", _OCR),
    _json("Azure's older OCR JSON", "textAngle regions", "use its Read API"),
    _json("pytesseract's dictionary", "page_num block_num conf", "save image_to_data's TSV"),
    _json("EasyOCR's JSON", "boxes text confident", _OCR),
    _starting("EasyOCR's list", rb"(?:\[\s*)?[\[(]\s*" + _CORNERS + rb"""["']""", _OCR),
    _starting(
        "PaddleOCR 2's list",
        rb"(?:\[\s*){1,3}" + _CORNERS + rb"""[\[(]\s*["']""",
        "use save_to_json of PaddleOCR 3",
    ),
    _starting("PaddleOCR's label list", rb'[^\t\n]+\t\[\{"transcription"', _OCR),
    _starting("a DjVu file", rb"at&tform", "convert it with djvutoxml"),
    _starting("a PDF file", rb"%pdf-", "run OCR on it, with hOCR or ALTO as the output"),
    _json("Amazon Transcribe's JSON", "jobName transcripts", _SPEECH),
    _json("Deepgram's JSON", "channels alternatives transcript", _SPEECH),
    _json("Google Speech-to-Text's JSON", "results alternatives transcript", _SPEECH),
    _json("Azure Speech's JSON", "NBest", _SPEECH),
    _json("Azure Speech's JSON", "combinedRecognizedPhrases", _SPEECH),
    _json("AssemblyAI's JSON", "audio_url text", _SPEECH),
    _json("Rev AI's JSON", "monologues elements", _SPEECH),
    _json("Speechmatics' JSON", "alternatives start_time content", _SPEECH),
    _json("Vosk's JSON", "result conf word start", _SPEECH),
    _json("whisper.cpp's JSON", "transcription offsets", _SPEECH),
    _starting("a WebVTT file", rb"webvtt\b", _SPEECH),
    _starting("a SubRip file", rb"\d+\s+" + _CUE, _SPEECH),
    _starting("an HTK lattice", rb"version=1\.\d\s+(?:utterance|n|lmscale)=", _SPEECH),
)


def why_unread(head: Head, suffix: str) -> str | None:
    """Names the format and a remedy, if it is one of these."""
    if suffix == ".ctm":  # its rows look like a detector's
        return f"it is a CTM transcript, which is not read; {_SPEECH}"
    known = next((each for each in _UNREAD if each.recognises(head)), None)
    return known and f"it is {known.title}, which is not read; {known.remedy}"
