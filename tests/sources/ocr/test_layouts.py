"""What is peculiar to ABBYY, DjVu, TSV and the JSON formats."""

import json

import pytest

from prtkq_stream.errors import DocumentError
from tests.sources.detections.reading import attempt
from tests.sources.ocr.samples import abbyy, characters, djvu, tsv, vision, vision_word
from tests.sources.ocr.words import reader, tree, words
from tests.sources.xml.parsing import document

ROWS = ("1 1 0 0 0 0 0 0 9 9 -1 ", '5 1 1 1 1 1 0 0 1 1 80 "oil', "5 1 1 1 2 1 0 2 1 1 50.0 ship")
VARIANTS = """<charParams charConfidence="60">
  <charRecVariants><charRecVariant charConfidence="60">i</charRecVariant>
  <charRecVariant charConfidence="55">o</charRecVariant></charRecVariants>i</charParams>"""


def read(format, content, scale=None):
    text = content if isinstance(content, str) else json.dumps(content)
    return words(reader(format)(document(text), scale))


def word_variants(*spellings):
    inside = (f"<wordRecVariant><variantText>{s}</variantText></wordRecVariant>" for s in spellings)
    return f"<wordRecVariants>{''.join(inside)}</wordRecVariants>"


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([characters("oil", -1, 50, 255)], [("oil", 0.5)]),
        ([characters("o") + "</formatting><formatting>" + characters("k")], [("ok", 1)]),
        ([characters("a") + "<charParams/>" + characters("b")], [("a", 1), ("b", 1)]),
        ([characters("海港", 50, 80, attributes=' wordStart="1"')], [("海", 0.5), ("港", 0.8)]),
        ([characters("har¬", 50), characters("bor", 80)], [("harbor", 0.4)]),
        (["oil sh</formatting><formatting>ip"], [("oil", 1), ("ship", 1)]),
        ([characters("sh", 50) + VARIANTS + characters("p")], [("ship", 0.3), ("shop", 0.2)]),
        (
            [word_variants(characters("in", 70), characters("m", 20)) + characters("in a", 70)],
            [("in", 0.7), ("m", 0.2), ("a", 1)],
        ),
    ],
)
def test_abbyy(lines, expected):
    assert read("abbyy", abbyy(*lines)) == expected


def test_djvu_text_may_stop_at_any_level():
    letters = "<LINE><WORD> <CHARACTER>o</CHARACTER> <CHARACTER>k</CHARACTER></WORD></LINE>"
    assert read("djvu", djvu(f'<LINE x-confidence="50">oil ship</LINE>{letters}')) == [
        ("oil", 0.5), ("ship", 0.5), ("ok", 1),
    ]  # fmt: skip


def test_fractions_read_as_percentages_draw_advice_that_works(caplog):
    text = djvu('<LINE><WORD x-confidence="0.9">oil</WORD></LINE>')
    read("djvu", text)
    assert caplog.messages[0].endswith("pass --score-scale 1")
    assert read("djvu", text, 1) == [("oil", 0.9)]
    assert len(caplog.messages) == 1


@pytest.mark.parametrize(
    "text",
    [
        tsv(*ROWS),
        tsv(*ROWS).partition("\n")[2],
        tsv(*ROWS[1:]),
        "\n".join("\t".join(row.split("\t")[::-1]) for row in tsv(*ROWS).splitlines()),
        "Page 1\n\n" + tsv(*ROWS).replace("\t\n", "\n"),
        tsv(*ROWS).replace('"oil', '"""oil"').replace("\t", ";").replace(".", ","),
        "".join(
            f"0,{row}" for row in tsv(*ROWS).replace('"oil', '"""oil"').splitlines(True)
        ).replace("\t", ","),
    ],
    ids=["plain", "no header", "words only", "reordered", "title", "spreadsheet", "pandas"],
)
def test_tsv_as_people_save_it(text):
    lines = attempt(text.encode(), id="d")[0]["d"].findall(".//line")
    assert [(line[0].text, line[0].get("prob")) for line in lines] == [
        ('"oil', "0.8"),
        ("ship", "0.5"),
    ]


def test_joined_tsv_files_are_pages():
    assert len(tree(reader("tesseract")(document(tsv(*ROWS) * 3)))) == 3


def test_textract_keeps_pages_apart_and_loses_no_word():
    def block(kind, page, text, *ids):
        links = [{"Type": "CHILD", "Ids": ids}]
        return {"BlockType": kind, "Page": page, "Id": text, "Text": text, "Relationships": links}

    first = [block("LINE", 1, "oil ship", "oil", "ship"), block("WORD", 1, "oil")]
    second = [block("WORD", 1, "ship"), block("WORD", 1, "stray"), block("LINE", 2, "a b")]
    root = tree(reader("textract")(document(json.dumps([{"Blocks": first}, {"Blocks": second}]))))
    assert [[word.text for word in line] for line in root.iter("line")] == [
        ["oil", "ship"],
        ["a", "b"],
    ]
    assert root.findtext("page[1]/word") == "stray"


def test_vision_marks_its_lines_and_hyphens():
    parts = [
        vision_word("har", 0.5, ending="HYPHEN"),
        vision_word("bor", 0.8),
        vision_word("nil", 0),
        vision_word("an", 0.5, ending=None),
        vision_word("-", 0.9, ending="EOL_SURE_SPACE"),
        vision_word("chor", 0.5),
    ]
    expected = [("harbor", 0.4), ("nil", 0), ("anchor", 0.25)]
    assert read("google-vision", vision(parts)) == expected
    from_python = json.dumps(vision(parts)).replace("detectedBreak", "detected_break")
    assert read("google-vision", from_python.replace('"type": "HYPHEN"', '"type_": 4')) == expected


def test_vision_without_confidences_is_certain(caplog):
    assert read("google-vision", vision([vision_word("oil", 0)])) == [("oil", 1)]
    assert "no confidences" in caplog.text


@pytest.mark.parametrize(
    ("format", "content", "message"),
    [
        ("tesseract", tsv(*ROWS)[:-14], ":4: the row is cut short"),
        ("tesseract", tsv("5 1 1 1 x 1 0 0 1 1 80 a"), ":2: line_num is 'x', not a whole number"),
        ("tesseract", "a,b\n1,2\n", ":1: this is not Tesseract's TSV"),
        ("textract", '{"Blocks": [\n{', ":2: malformed JSON"),
        ("textract", {"Blocks": [{"BlockType": "WORD"}]}, r": Blocks\[0\].Text is missing"),
        ("textract", {"Blocks": [{"BlockType": "W", "Text": "a"}]}, ": .*BlockType is 'W'"),
        ("google-vision", {"textAnnotations": [{}]}, ": fullTextAnnotation is missing"),
        (
            "paddleocr",
            {"rec_texts": ["a"], "rec_scores": []},
            ": rec_texts does not have one score",
        ),
        ("whisper", {"segments": [{"text": "oil"}]}, ": .* --word_timestamps True"),
        ("doctr", "[" * 100_000, ": the JSON nests too deep"),
    ],
    ids=range(10),
)
def test_refusals(format, content, message):
    with pytest.raises(DocumentError, match=rf"^d\.xml{message}"):
        read(format, content)
