import pytest

from prtkq_stream.errors import DocumentError
from tests.sources.ocr.words import BBOX, reader, tree, words
from tests.sources.xml.parsing import document, piped

read_alto = reader("alto")


def alto(*lines, pages=1, namespace="http://www.loc.gov/standards/alto/ns-v4#"):
    block = "".join(f"\n<TextLine>{line}</TextLine>" for line in lines)
    page = f"""<Page WIDTH="90" HEIGHT="70" PC="0.1"><PrintSpace><ComposedBlock><TextBlock>{block}
    </TextBlock></ComposedBlock><Illustration/></PrintSpace></Page>"""
    return f'<alto xmlns="{namespace}"><Layout>{page * pages}</Layout></alto>'


def read(*lines):
    return words(read_alto(document(alto(*lines))))


@pytest.mark.parametrize("namespace", ["", "http://schema.ccs-gmbh.com/ALTO"])
def test_structure_and_boxes(namespace):
    line = '<String CONTENT="&lt;a&gt;" HPOS="1.5" VPOS="2" WIDTH="10" HEIGHT="5"/><SP/>'
    root = tree(read_alto(document(alto(line, namespace=namespace))))
    (word,) = root.findall("page/block/block/line/word")
    assert (word.text, word.get(BBOX), root[0].get(BBOX)) == ("<a>", "1.5 2 11.5 7", "0 0 90 70")


def test_confidences():
    assert read(
        '<String CONTENT="a" WC="0,8" CC="9"/><String CONTENT="b"/><String CONTENT=" " WC="1"/>'
        '<String CONTENT="cd" CC="0 3"/>'
        '<String CONTENT="ef"><Glyph CONTENT="e" GC="0.5"/><Glyph CONTENT="f" GC="0.4"/></String>'
    ) == [("a", 0.8), ("b", 1), ("cd", 2 / 3), ("ef", 0.2)]


@pytest.mark.parametrize("value", ["85", "-1", "NaN", ""])
def test_a_confidence_out_of_range(value):
    with pytest.raises(DocumentError, match=rf"^d\.xml:2: WC is '{value}', not a confidence"):
        read(f'<String CONTENT="a" WC="{value}"/>')


def test_a_stated_scale():
    assert words(read_alto(document(alto('<String CONTENT="a" WC="85"/>')), 100)) == [("a", 0.85)]


@pytest.mark.parametrize(
    ("first", "hyphen", "second"),
    [
        ('"Har" SUBS_TYPE="HypPart1" SUBS_CONTENT="Harbor"', "<HYP/>",
         '"bor" SUBS_TYPE="HypPart2" SUBS_CONTENT="Harbor"'),
        ('"Har" SUBS_TYPE="HypPart1" SUBS_CONTENT="Harbor"', "", '"bor" SUBS_TYPE="HypPart2"'),
        ('"Har" SUBS_TYPE="HypPart1" SUBS_CONTENT="Harbor"', "", '"bor"'),
        ('"Har-" SUBS_TYPE="HypPart1"', "", '"bor" SUBS_TYPE="HypPart2"'),
        ('"Har"', '<HYP CONTENT="-"/>', '"bor"'),
        ('"Har¬"', "", '"bor"'),
    ],
)  # fmt: skip
def test_a_hyphenated_word_counts_once(first, hyphen, second):
    assert read(
        f'<String WC="0.9" CONTENT={first}/>{hyphen}',
        f'<String WC="0.5" CONTENT={second}/><String CONTENT="front"/>',
    ) == [("Harbor", 0.45), ("front", 1)]


def test_declared_parts_find_each_other_and_orphans_stay_whole():
    def part(number, text, whole):
        return f'<String CONTENT="{text}" SUBS_TYPE="HypPart{number}" SUBS_CONTENT="{whole}"/>'

    lines = [part(2, "ing", "mooring"), part(1, "Zuk", "Zucker"), '<String CONTENT="note"/>']
    lines += [part(2, "ker", "Zucker"), part(1, "har", "harbor")]
    assert read(*lines) == [("mooring", 1), ("Zucker", 1), ("note", 1), ("harbor", 1)]


def test_an_abbreviation_keeps_its_expansion():
    line = '<String CONTENT="St." SUBS_TYPE="Abbreviation" SUBS_CONTENT="Saint"/>'
    word = tree(read_alto(document(alto(line)))).find(".//word")
    assert (word.text, word.get("expansion")) == ("St.", "Saint")


def test_a_book_streams_page_by_page():
    book = read_alto(piped(alto('<String CONTENT="a"/>' * 50, pages=600)))
    assert [len(page.findall(".//word")) for page in tree(book)] == [50] * 600


def test_other_xml_is_refused():
    with pytest.raises(DocumentError, match=r"^d\.xml:1: this is not ALTO"):
        read_alto(document("<survey/>"))


def by(programs, values):
    names = "".join(f"<step><softwareName>{name}</softwareName></step>" for name in programs)
    text = alto("".join(f'<String CONTENT="a" WC="{value}"/>' for value in values))
    return document(text.replace("<Layout>", f"<Description>{names}</Description><Layout>"))


@pytest.mark.parametrize(
    ("programs", "values", "expected"),
    [
        (["tesseract 5.3.0"], "0.9 0.95 0.0", [0.09, 0.95, 0]),
        (["Tesseract v4.1.1-rc2"], "0.100", [1]),
        (["tesseract 5.5.3", "another"], "0.9 0.90", [0.09, 0.9]),
        (["FineReader"], "0.9 0.90 0.100", [0.9, 0.9, 0.1]),
        ([], "0.9 0.100", [0.9, 0.1]),
        (["tesseract 5.6.0"], "0.9 0.95", [0.9, 0.95]),
        (["tesseract 5.5.2-99-gabc"], "0.9 0.09", [0.9, 0.09]),
        (["tesseract 5.5.2"], "0.9 1", [0.9, 1]),
        (["tesseract 5.5.2"], "0.100 0.950", [0.1, 0.95]),
    ],
)
def test_tesseracts_pasted_percentages(programs, values, expected, caplog):
    assert [p for _, p in words(read_alto(by(programs, values.split())))] == expected
    assert "Tesseract" not in caplog.text


@pytest.mark.parametrize("programs", [["tesseract"], ["tesseract 5.5.3"], ["tesseract 5.3.0", "x"]])
def test_a_doubt_about_tesseract_is_told_and_can_be_settled(programs, caplog):
    assert words(read_alto(by(programs, ["0.9"]), 1)) == [("a", 0.9)]
    assert caplog.messages == []
    assert words(read_alto(by(programs, ["0.9"]))) == [("a", 0.9)]
    assert "--score-scale 1" in caplog.text


def test_whole_lines_that_name_a_cut_word_keep_their_others():
    whole = 'WC="0.5" SUBS_CONTENT="harbor" SUBS_TYPE='
    lines = (
        f'<String CONTENT="the har" {whole}"HypPart1"/>',
        f'<String CONTENT="bor wall" {whole}"HypPart2"/>',
    )
    assert read(*lines) == [("the", 0.5), ("harbor", 0.25), ("wall", 0.5)]


@pytest.mark.parametrize(("number", "part"), [(1, "light"), (1, "light-"), (2, "house")])
def test_a_hyphen_kept_in_the_whole_word(number, part):
    line = f'<String CONTENT="{part}" SUBS_TYPE="HypPart{number}" SUBS_CONTENT="light-house"/>'
    word = tree(read_alto(document(alto(line)))).find(".//word")
    assert (word.text, word.get("expansion")) == ("lighthouse", "light-house")
