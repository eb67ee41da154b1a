"""From bytes to answers, through a real index."""

import gzip
import io
import unicodedata

import pytest

from prtkq_stream import DocumentError
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.sources.xml.portable import write_portable
from tests.sources.xml.parsing import Pipe

TWENTE = "http://www.utwente.nl/~keulen/pxml/"
SURVEY = """<survey><area><b prob="0.5">café</b>
<mux><o prob="0.5">heliport</o><o prob="0.3">hazard</o></mux></area></survey>"""


def answers(index, *keywords, threshold=0.01):
    found = index.query(keywords, threshold).answers
    return {answer.dewey: round(answer.probability, 9) for answer in found}


@pytest.fixture
def ask(index):
    def add_and_ask(content, *keywords, **options):
        index.add(content.encode() if isinstance(content, str) else content, "d", **options)
        return answers(index, *keywords)

    return add_and_ask


@pytest.mark.parametrize(
    "content",
    [
        SURVEY.encode("utf-8-sig"),
        SURVEY.encode("utf-16"),
        f'\r\n\r\n<?xml version="1.0" encoding="windows-1252"?>{SURVEY}'.encode("cp1252"),
        f'<?xml version="1.0" encoding="ISO-8859-1"?>{SURVEY}'.encode(),
        gzip.compress(SURVEY.replace("é", "&eacute;").encode()),
        SURVEY.replace("<survey", '<survey xmlns="urn:s"').replace("mux", "MUX"),
        SURVEY.replace("<survey", '<survey xmlns:p="urn:p"')
        .replace("mux", "p:mux")
        .replace("prob", "p:Prob"),
    ],
    ids=range(7),
)
def test_ordinary_files_answer_as_clean_ones(content, ask):
    assert ask(content, "cafe", "hazard") == {"1.1": 0.15}


def test_concatenated_documents_from_a_pipe(index):
    assert index.add(io.BufferedReader(Pipe(SURVEY.encode() * 3)), "d") == ["d", "d#2", "d#3"]
    assert index.query(["heliport"]).total == 3


@pytest.mark.parametrize("spelling", ["0,85", "85%", "85 %", "8.5e-1", " .85\n", "+0.850"])
def test_spellings_of_a_probability(spelling, ask):
    assert ask(f'<a><b prob="{spelling}">x</b></a>', "x") == {"1.1": 0.85}


@pytest.mark.parametrize("spelling", ["85", "NaN", "", "inf", "-0.1", "0.8.5", "0_1", "101%"])
def test_what_is_no_probability(spelling, ask):
    with pytest.raises(DocumentError, match=f':2: prob="{spelling}" is '):
        ask(f'<a>\n<b prob="{spelling}">x</b></a>', "x")


@pytest.mark.parametrize("between", ["<b/>\n", "<b\n/>", "<!--\n-->"])
def test_a_line_number_far_into_a_file(between, ask):
    with pytest.raises(DocumentError, match=":70002: prob="):
        ask(f'<a>{between * 70_000}\n<b prob="85"/>\n\n</a>', "x")


def test_another_attribute_or_none(ask):
    content = '<a><b Score="0.4" prob="high">x</b></a>'
    assert ask(content, "x", "high", prob_attribute="score") == {"1.1": 0.4}
    assert ask('<mux prob="high">x</mux>', "mux", "high", "x", format="xml") == {"1": 1}


def test_twente_possibilities_are_a_mux_of_groups(ask):
    content = """<person><prob><poss prob="0.7"><nm>John</nm><tel>1111</tel></poss>
    <poss prob="0.3"><nm>Jon</nm><tel>2222</tel></poss></prob></person>"""
    assert ask(content, "john", "1111") == {"1": 0.7}
    assert ask(content, "john", "2222") == {}


def test_twente_possibilities_may_be_text(ask):
    content = '<nm><prob><poss prob="0.7">John</poss><poss prob="0.3">Jon</poss></prob></nm>'
    assert ask(content, "john") == {"1": 0.7}
    assert ask(content, "john", "jon") == {}


@pytest.mark.parametrize(("kind", "expected"), [("ind", {"1": 0.16}), ("mux", {})])
def test_twente_probabilities_on_the_parent(kind, expected, ask):
    content = f"""<a xmlns:p="{TWENTE}"><p:{kind} p:child-2="0.2" p:child-1="0.8">
    <b>x</b><b>y</b></p:{kind}></a>"""
    assert ask(content, "x") == {"1.1.1": 0.8}
    assert ask(content, "x", "y") == expected


@pytest.mark.parametrize("name", ["cie", "exp"])
def test_twente_constructs_that_cannot_be_evaluated(name, ask):
    with pytest.raises(DocumentError, match=f"<{name}> .* cannot be evaluated"):
        ask(f'<a xmlns:p="{TWENTE}"><p:{name}><b>x</b></p:{name}></a>', "x")
    assert ask(f"<a><{name}>x</{name}></a>", "x") == {"1.1": 1}


def test_mixed_content(ask):
    content = '<p>sto<!-- note -->ra<?pi hint?>ge <![CDATA[<ta]]>nk<i prob="0.5">old</i>ship</p>'
    assert ask(content, "storage tank ship") == {"1": 1}
    assert ask(content, "ship", "old") == {"1": 0.5}
    assert ask(content, "note|hint|sto|ta|tankship|oldship") == {}


def test_tails_at_buffer_boundaries(index):
    tails = "".join(f"<p><b/>{'é' * (n % 7)} {'long' * 10} tail</p>" for n in range(50_000))
    index.add(f"<a>{tails}</a>".encode(), "d")
    assert index.query([f"{'long' * 10} tail"], limit=1).total == 50_000


def test_a_12_mb_text_node(ask):
    assert ask(f"<a><b>first {'filler ' * 1_800_000}last</b></a>", "first last") == {"1.1": 1}


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    ("text", "found", "not_found"),
    [
        ("Crème BRÛLÉE", ["creme", "brûlée", "bru\u0302le\u0301e"], ["cre"]),
        ("Straße Łódź İstanbul", ["STRASSE", "lodz", "istanbul"], ["stra"]),
        ("Новый мост", ["НОВЫЙ", "мост"], ["новыи"]),
        ("हिन्दी किताब।", ["हिन्दी", "किताब"], ["ह", "कताब"]),
        ("港口有储油罐和船", ["储油罐", "船", "港口"], ["油船"]),
        ("항구 저장탱크", ["항구"], ["항"]),
    ],
)
def test_words_in_any_script(text, found, not_found, form, index):
    index.add(unicodedata.normalize(form, f"<a><b>{text}</b></a>").encode(), "d")
    assert [word for word in found + not_found if answers(index, word)] == found


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ('<a>x<b c="0.4" prob="y">é</b></a>', {"prob_attribute": "c", "encoding": "utf-8"}),
        ('<a>x<mux prob="y">é</mux></a>', {"format": "xml"}),
        ('<a>x y<prob><poss prob="0.4">é</poss></prob></a>', {}),
    ],
)
def test_portable_xml_answers_as_its_source(content, options, index):
    (document,) = find_documents([content.encode()], InputOptions(id="d", **options))
    write_portable(document, written := io.BytesIO())
    index.add(content.encode(), "d", **options)
    expected = index.query(["x", "y", "e"], 0.1).answers
    index.add(written.getvalue(), "d")
    assert index.query(["x", "y", "e"], 0.1).answers == expected != []


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("mondial/mondial.xml", ["Göttingen", "population"]),
        ("xmark/XMarkAuction.xml", ["duteous", "creditcard"]),
        ("dblp/giacatho/dblp_small.xml", ["Saxena", "sorting"]),
        ("dblp/scads/ex.xml", ["Ley", "bibliography"]),
        ("dblp/soc/dblp-soc-papers.xml", ["Bartos", "migration"]),
        ("alto/testfile.xml", ["level", "heading"]),
        ("alto/bnl_lunion_1865-04-15.xml", ["pervenche", "maudire"]),
        ("alto/chronam_ocr.xml", ["harbor", "conference"]),
        ("hocr/452114306.hocr", ["theolo"]),
        ("hocr/kraken_bw_example.hocr", ["tous", "fails"]),
        ("hocr/multicolumn.hocr", ["betriebsbeamte", "beiden"]),
    ],
)
def test_public_files(name, keywords, real_data, index):
    assert index.add(real_data / name, "d") == ["d"]
    assert answers(index, *keywords)
