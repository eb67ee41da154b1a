"""Damaged files of every format give only our own errors, and never an impossible probability."""

import gzip
import json
import os
import random

import pytest

from prtkq_stream import DocumentError
from prtkq_stream.sources.detections.formats import FORMATS
from prtkq_stream.sources.detections.message import document_of_message
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.options import InputOptions
from tests.sources.detections.reading import INPUTS, write
from tests.sources.detections.test_doubts import DOUBTS
from tests.sources.detections.test_formats import FEATURE, ONE_SHIP
from tests.sources.detections.test_producers import LAYOUTS
from tests.sources.detections.test_spellings import TABLES

ROUNDS = int(os.environ.get("PRTKQ_FUZZ_ROUNDS", 1000))
SPLICES = [
    *(b"", b",", b";", b" ", b"\n", b'"', b"-", b"0", b".", b"%", b"[", b"]", b"{", b"}", b"\0"),
    *(b"null", b"true", b"[]", b"{}", b'""', b"NaN", b"1e999", b"1e-320", b"9" * 400, b"\xff"),
    *(b"\\ud800", b"#", b"<a/>", b"\t", b" 1", b"inf"),
]
VALUES = [None, True, 0, -1, 0.5, 1e308, 10**400, "", "x", "1", [], [[]], [1], {}, {"x": []}, [{}]]
OPTIONS = [
    *[{}] * 6,
    {"id": "a"},
    {"merge_tiles": True},
    {"angle_unit": "radians"},
    {"columns": "class,polygon,score"},
    {"columns": "image,score,x,y,..."},
    {"fields": {"xywh": "bbox"}},
    {"fields": {"records": "images.detections", "score": "bbox.0"}},
]


def samples():
    files = [(path.name, path.read_bytes()) for path in sorted(INPUTS.rglob("*.*"))]
    texts = [*TABLES.items(), *ONE_SHIP.values(), *LAYOUTS.values()]
    texts += [("t.txt", text) for text, _ in DOUBTS.values()]
    return [
        *(
            (name.removesuffix(".gz"), gzip.decompress(data) if name.endswith(".gz") else data)
            for name, data in files
        ),
        *(
            (name, (text if isinstance(text, str) else json.dumps(text)).encode())
            for name, text in texts
        ),
    ]


def damaged(data, draw):
    if data[:1] in (b"{", b"[") and draw.random() < 0.6:
        try:
            return json.dumps(altered(json.loads(data), draw)).encode()
        except ValueError:
            pass
    for _ in range(draw.randint(0, 3)):
        at = draw.randrange(len(data) + 1)
        data = data[:at] + draw.choice(SPLICES) + data[at + draw.choice((0, 1, 2, 4)) :]
    return data


def altered(value, draw):
    """With one member, at any depth, replaced or removed."""
    if not isinstance(value, list | dict) or not value or draw.random() < 0.1:
        return draw.choice(VALUES)
    copy = value.copy()
    key = draw.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    copy[key] = altered(copy[key], draw)
    if draw.random() < 0.1:
        del copy[key]
    return copy


def check(document):
    for probability in document.content.split(b' prob="')[1:]:
        assert 0 <= float(probability.partition(b'"')[0]) <= 1
    assert b'"nan' not in document.content and b'"inf' not in document.content


@pytest.mark.filterwarnings("error")
def test_damaged_files(tmp_path):
    draw, files, outcomes = random.Random(ROUNDS), samples(), set()
    write(tmp_path, {path.name: path.read_bytes() for path in INPUTS.glob("packed/d.*")})
    for _ in range(ROUNDS):
        name, data = draw.choice(files)
        forced = {"format": draw.choice(list(FORMATS))} if draw.random() < 0.25 else {}
        path = write(tmp_path, {name: damaged(data, draw)})
        for found in find_documents([path], InputOptions(**draw.choice(OPTIONS), **forced)):
            outcomes.add(isinstance(found, DocumentError))
            if isinstance(getattr(found, "content", None), bytes):
                check(found)
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("error")
def test_damaged_messages():
    draw, outcomes = random.Random(ROUNDS), set()
    records = [
        {"class": "a", "score": 0.9, "bbox": [1, 1, 5, 3]},
        {"class": 2, "score": 0.8, "polygon": [1, 1, 5, 1, 5, 3, 3, 2, 1, 3]},
    ]
    messages = [
        {"detections": records, "meta": {"time": "2026-03-01"}},
        {"type": "FeatureCollection", "features": [FEATURE, FEATURE]},
    ]
    for _ in range(ROUNDS):
        try:
            check(document_of_message("a", "topic", altered(draw.choice(messages), draw)))
            outcomes.add(True)
        except DocumentError:
            outcomes.add(False)
    assert outcomes == {True, False}
