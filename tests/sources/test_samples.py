"""Small files in the shapes of real producers', each with its right answer."""

from pathlib import Path

import pytest

SAMPLES = Path(__file__).with_name("samples")


def answers(index, keywords, threshold=0.01):
    found = index.query(keywords.split(), threshold).answers
    return [(answer.tag, round(answer.probability, 9)) for answer in found]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "ocr/tesseract-alto.xml",
            {"anchor": [("word", 0.09)], "buoy": [("word", 0.9)],
             "cable": [("word", 1)], "dock": [("word", 0.05)]},
        ),
        ("ocr/page-levels.xml", {"oil ship": [("line", 0.48)], "oil": [("word", 0.8)]}),
        (
            "ocr/page-alternatives.xml",
            {"ship shop": [], "ship|shop": [("word", 1)], "shop": [("word", 0.4)]},
        ),
        ("ocr/abbyy.xml", {"oil ship": [("line", 0.36)]}),
        ("ocr/book_djvu.xml", {"oil ship": [("line", 0.18)]}),
        (
            "ocr/whole-lines.xml",
            {"tanker": [("word", 0.7)], "ferry": [("word", 0.7)], "harbor": [("word", 0.49)],
             "tanker harbor": [("line", 0.49)], "tanker ferry": [("block", 0.49)], "har|bor": []},
        ),
        ("ocr/subs-hyphen.xml", {"lighthouse": [("word", 0.72)], "light-house": [("word", 0.72)]}),
        ("ocr/tesseract.tsv", {"oil ship": [("line", 0.4)]}),
        ("ocr/textract.json", {"oil ship": [("line", 0.4)]}),
        ("packed/issue.zip", {"oil ship": [("line", 0.4)]}),
        ("packed/issue.tar.gz", {"oil ship": [("line", 0.4)]}),
        ("packed/page.xml.bz2", {"oil ship": [("line", 0.4)]}),
        ("xml/names.xml", {"ship ወደብ": [("ወደብ", 1)]}),
        ("xml/sjis.xml", {"灯台": [("item", 1)]}),
        (
            "xml/words.xml",
            {word: [("w", 1)] for word in
             ["coeur", "caesar", "castle", "order", "مركب", "سفينة", "ספינה", "ΛΙΜΑΝΙ", "елка"]},
        ),
    ],
)  # fmt: skip
def test_answers(index, caplog, name, expected):
    index.add(SAMPLES / name)
    assert {keywords: answers(index, keywords) for keywords in expected} == expected
    assert caplog.messages == []


def test_words_of_whole_lines_stay_in_their_lines(index):
    index.add(SAMPLES / "ocr/whole-lines.xml")
    for keyword, line in (("tanker", 1), ("before", 2), ("ferry", 3)):
        assert f"/line[{line}]/" in index.query([keyword]).answers[0].path


def test_a_word_of_confidence_zero_is_reported(index, caplog):
    index.add(SAMPLES / "ocr/zero.hocr")
    (message,) = caplog.messages
    assert "zero.hocr: 'schooner' occurs with probability 0" in message


def test_the_advice_for_cut_chinese_words_works(index, caplog):
    index.add(SAMPLES / "ocr/chinese.hocr")
    assert "give each character as a keyword" in caplog.text
    assert answers(index, "图 书 馆") == [("line", 0.4)]
