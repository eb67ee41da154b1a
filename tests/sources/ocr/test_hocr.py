import random

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import META_NAMESPACE
from tests.sources.ocr.words import BBOX, reader, tree, words
from tests.sources.xml.parsing import document, mutated, piped

read_hocr = reader("hocr")

XHTML = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN" "xhtml1-strict.dtd">
<html xmlns="http://www.w3.org/1999/xhtml"><head><title/><script src="a.js"/></head><body>
{}</body></html>
"""
HTML = "<!doctype html><html><meta charset=windows-1251><title>words</title>{}<br></html>"
RIVALS = """<span class="alternatives">
  <ins class="alt" title="nlp 0.6931">hello</ins> <del class="alt" title="nlp 1.6094">hallo</del>
</span>"""


def word(text, title=""):
    return f"<span class='ocrx_word' title='{title}'>{text}</span>"


def page(*lines):
    text = "".join(f"<span class='ocr_line'>{line}</span>" for line in lines)
    return f"""<div class='ocr_page' title='image "a; b.png"; bbox 0 0 90 70; ppageno 3'>
    <div class='ocr_carea'><p class='ocr_par'>{text}</p></div></div>"""


def read(*lines):
    return words(read_hocr(document(XHTML.format(page(*lines)))))


def test_structure_and_boxes():
    root = tree(read_hocr(document(XHTML.format(page(word("<b>A</b>&amp;B", "bbox 1 2 3 4"))))))
    (found,) = root.findall("page/block/line/word")
    assert (found.text, found.get(BBOX)) == ("A&B", "1 2 3 4")
    assert root[0].get(f"{{{META_NAMESPACE}}}image") == "a; b.png"


def test_html_in_a_code_page():
    content = HTML.format(page(word("Москва&nbsp;", "x_wconf 91"))).encode("cp1251")
    assert words(read_hocr(document(content))) == [("Москва", 0.91)]


def test_tesseracts_other_kinds_of_line():
    content = XHTML.format(page(word("a"), word("b")).replace("ocr_line", "ocr_header", 1))
    assert len(tree(read_hocr(document(content))).findall("page/block/line")) == 2


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (word("a", "x_wconf 1") + word("b"), [("a", 0.01), ("b", 1)]),
        (word("a", "x_wconf 0.5") + word("b", "x_wconf 96.5"), [("a", 0.005), ("b", 0.965)]),
        (word("a", "x_wconf 0.5") + word("b", "x_wconf 1"), [("a", 0.5), ("b", 1)]),
        (word("ab", "bbox 1 2 3 4, x_confs 0.9 0.5") + word(" ", "x_confs 1.0"), [("ab", 0.45)]),
        (word("ab", "x_confs 90 50"), [("ab", 0.45)]),
        (word("ab", "nlp 0.6931 0.6931"), [("ab", 0.25)]),
        (word("\n <span class='ocrx_cinfo' title='x_conf 50'>a</span>" * 2), [("aa", 0.25)]),
        (word("a<span class='ocrx_cinfo' id='lstm_choices_1'>ao</span>"), [("a", 1)]),
        (f"<span class='ocr_word'>{word('a', 'x_wconf 70')}</span>", [("a", 0.7)]),
        ("plain <i>te</i>xt<br/>only", [("plain", 1), ("text", 1), ("only", 1)]),
        ("<span class='ocr_cinfo' title='x_confs 50 9 80'>a c</span>", [("a", 0.5), ("c", 0.8)]),
        (RIVALS, [("hello", 0.5), ("hallo", 0.2)]),
        (word(RIVALS), [("hello", 0.5), ("hallo", 0.2)]),
        (word(f"ot{RIVALS}", "x_wconf 80"), [("othello", 0.8)]),
    ],
)  # fmt: skip
def test_confidences(line, expected):
    assert read(line) == expected


def test_rival_readings_exclude_each_other():
    root = tree(read_hocr(document(XHTML.format(page(RIVALS)))))
    assert [found.text for found in root.findall(".//line/mux/ind/word")] == ["hello", "hallo"]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["har-", "bor"], ["harbor"]),
        (["har&shy;", "bor"], ["harbor"]),
        (["har&shy;bor"], ["harbor"]),
        (["Be⸗", "trie-", "be"], ["Betriebe"]),
        (["HAR-", "BOR"], ["HARBOR"]),
        (["Anglo-", "Saxon"], ["Anglo-Saxon"]),
        (["1865-", "1866"], ["1865-", "1866"]),
        (["-", "dash"], ["-", "dash"]),
        (["last-"], ["last-"]),
    ],
)
def test_hyphens_at_line_ends(lines, expected):
    assert [text for text, _ in read(*map(word, lines))] == expected


@pytest.mark.parametrize("copies", [2, 3000])
def test_concatenated_files_are_the_pages_of_one_document(copies):
    content = XHTML.format(page(word("a") * 5)) * copies
    assert [len(p.findall(".//word")) for p in tree(read_hocr(piped(content)))] == [5] * copies


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (XHTML.format(page(word("a", "x_wconf -2"))), "5: x_wconf is '-2', not a confidence"),
        (XHTML.format(page(word("é"))).encode("cp1252"), "5: the bytes are not valid UTF-8"),
        (XHTML.format(page(word("a")))[:-15], "5: the file is cut short"),
        (XHTML.format(page("<b>" * 200 + word("a"))), "5: a page nests past the limit"),
        (XHTML.format("<p>a web page</p>"), "1: this is not hOCR"),
        ("", "1: the document is empty"),
    ],
    ids=range(6),
)
def test_refusals(content, message):
    with pytest.raises(DocumentError, match=rf"^d\.xml:{message}"):
        read_hocr(document(content))


def test_fuzzing_gives_sound_xml_or_our_own_error():
    chance = random.Random(7)
    seed = XHTML.format(page(word("a-", "bbox 1 2 3 4; x_wconf 50"), word("b") + RIVALS)).encode()
    accepted = 0
    for _ in range(1000):
        try:
            accepted += tree(read_hocr(document(mutated(seed, chance)))).tag == "ocr"
        except DocumentError as error:
            assert str(error).startswith("d.xml:")
    assert 500 < accepted < 1000


def test_lines_that_are_scored_whole_are_joined_too():
    lines = page("the har-", "bor wall").replace("'ocr_line'", "'ocr_line' title='x_wconf 50'")
    found = words(read_hocr(document(XHTML.format(lines))))
    assert found == [("the", 0.5), ("harbor", 0.25), ("wall", 0.5)]
