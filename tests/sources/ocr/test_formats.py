"""What holds for every format."""

import gzip
import json
import random
import re

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.formats import OCR_FORMATS, ocr_format_of
from tests.sources.detections.reading import attempt, refusal, write
from tests.sources.ocr.samples import SAMPLES
from tests.sources.ocr.words import BBOX, reader, tree, words
from tests.sources.xml.parsing import document, mutated

every_sample = pytest.mark.parametrize(("format", "text"), SAMPLES, ids=[f for f, _ in SAMPLES])


def test_every_format_has_a_sample():
    assert {format for format, _ in SAMPLES} == set(OCR_FORMATS)


@every_sample
def test_words_confidences_and_boxes(format, text):
    read = reader(format)(document(text))
    assert words(read) == [("oil", 0.8), ("ship", 0.5)]
    boxes = [word.get(BBOX) for word in tree(read).iterfind("page//line/word")]
    assert boxes == ([None] * 2 if format == "whisper" else ["10 10 90 40", "110 10 190 40"])


@every_sample
def test_it_is_recognised_however_it_is_saved(format, text):
    saved = [
        text.encode(codec) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    ]
    for content in [*saved, gzip.compress(saved[0]), text.replace("\n", "\r\n").encode()]:
        roots, errors = attempt(content, id="d")
        assert errors == []
        assert [word.text for word in roots["d"].iter("word")] == ["oil", "ship"]


@every_sample
def test_following_the_advice_on_a_scale_works(format, text):
    scaled = re.sub(
        r'(?<![\d."])(80\.0+|0\.8)\b|(?<=wconf )80|(?<=nce=")80|(?<=")0\.8', "800", text
    )
    advised = re.search(r"pass --score-scale (\d+)$", refusal(scaled.encode(), id="d"))
    assert words(reader(format)(document(scaled), float(advised[1])))[0] == ("oil", 0.8)


@every_sample
def test_fuzzing_gives_a_sound_document_or_our_own_error(format, text, index):
    chance, batch, accepted = random.Random(format), index.batch(), 0
    for _ in range(150):
        content = (
            mutated(text.encode(), chance) if chance.random() < 0.4 else _respelled(text, chance)
        )
        try:
            read = reader(format)(document(content))
        except DocumentError as error:
            assert str(error).startswith("d.xml:")
        else:
            batch.add(read)
            accepted += 1
    assert 0 < accepted < 150


def _respelled(text, chance):
    """Other values in a sound syntax, which get further than damaged bytes do."""
    if text.startswith("{"):
        return json.dumps(_with_odd_value(json.loads(text), chance))
    value = chance.choice(list(re.finditer(r"[\d.]+|oil|ship", text)))
    odd = chance.choice(
        ["", " ", "-1", "0", "1e999", "nan", "9" * 400, "a- b-", "²", "1,2,3", "5%"]
    )
    return text[: value.start()] + odd + text[value.end() :]


def _with_odd_value(value, chance):
    if not isinstance(value, dict | list) or not value or chance.random() < 0.1:
        odd = [None, [], {}, [[]], [None], "", "\ud800\0", "a-", True, -1, 0, 10**400, float("nan")]
        return chance.choice(odd)
    key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = _with_odd_value(value[key], chance)
    return value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('\n<?xml version="1.0"?><!-- <alto> --><survey><alto/></survey>', None),
        ('<?xml version="1.0"?><a:alto xmlns:a="urn:a">', "alto"),
        ("<!DOCTYPE html><html><body><div class='wide ocr_page'>", "hocr"),
        ('<HTML><head><meta name="ocr-system" content="x">', "hocr"),
        ("<html><body>all about ocr_page</body></html>", None),
        ("<document><page/></document>", None),
        ('[{"note": "<a>"}]', None),
        pytest.param('{"text": "' + "so it went " * 6000, "whisper", id="long transcript"),
        ("", None),
    ],
)
def test_telling_formats_apart(text, expected):
    assert ocr_format_of(Head.of(text.encode())) == expected


@pytest.mark.parametrize(
    ("title", "text"),
    [
        ("Rekognition", '{"TextDetections": [{"DetectedText": "oil", "Confidence": 80}]}'),
        ("Document AI", '{"pages": [{"layout": {"textAnchor": {"textSegments": []}}}]}'),
        ("EasyOCR", '{"boxes": [[1, 2]], "text": "oil", "confident": 0.8}'),
        ("EasyOCR", '[[[[1, 2], [3, 2], [3, 4], [1, 4]], "oil", 0.8]]'),
        ("EasyOCR", "([[1, 2], [3, 2], [3, 4], [1, 4]], 'oil', 0.8)"),
        ("PaddleOCR 2", '[[[[[1.0, 2], [3, 2], [3, 4], [1, 4]], ["oil", 0.8]]]]'),
        ("Transcribe", '{"jobName": "a", "results": {"transcripts": [{"transcript": "oil"}]}}'),
        ("Deepgram", '{"results": {"channels": [{"alternatives": [{"transcript": "oil"}]}]}}'),
        ("Vosk", '{"result": [{"conf": 0.8, "end": 1, "start": 0, "word": "oil"}]}'),
        ("WebVTT", "WEBVTT\n\n00:01.000 --> 00:02.000\noil\n"),
        ("SubRip", "1\n00:00:01,000 --> 00:00:02,000\noil\n"),
        ("PDF", "%PDF-1.7\n"),
    ],
)
def test_other_formats_are_refused_by_name(title, text, tmp_path, caplog):
    assert re.fullmatch(
        f"<bytes>: it is .*{title}.*, which is not read; .+", refusal(text.encode())
    )
    roots, errors = attempt(write(tmp_path, {"other": text, "a.xml": "<a/>"}))
    assert (len(roots), errors) == (1, [])
    assert title in caplog.text


def test_a_format_picks_its_files_from_a_folder(tmp_path):
    write(tmp_path, {"a.tsv": dict(SAMPLES)["tesseract"], "a.hocr": dict(SAMPLES)["hocr"]})
    for format, name in (("tesseract", "a.tsv"), ("hocr", "a.hocr")):
        roots, errors = attempt(tmp_path, format=format)
        assert (list(roots), errors) == ([str(tmp_path / name)], [])
