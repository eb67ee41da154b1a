import pytest

from tests.sources.ocr.samples import equiv, page_lines, page_xml
from tests.sources.ocr.words import BBOX, reader, tree, words
from tests.sources.xml.parsing import document


def read(text):
    return words(reader("page")(document(text)))


def word(*parts):
    return f"<Word>{''.join(parts)}</Word>"


def glyph(*readings):
    return f"<Glyph>{''.join(equiv(*reading) for reading in readings)}</Glyph>"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (equiv("oil ship", 0.7), [("oil", 0.7), ("ship", 0.7)]),
        (word(equiv("oil")) + equiv("oil", 0.7), [("oil", 0.7)]),
        (word() + word(equiv("")) + equiv("oil", 0.7), [("oil", 0.7)]),
        (word(glyph(("o", 0.5)), equiv("o", 0.9)), [("o", 0.9)]),
        (word(glyph(("o", 0.5)), glyph(("k", 0.8)), equiv("ok")) + equiv("ok", 0.1), [("ok", 0.4)]),
        (word(equiv("b", 0.2, 2), equiv("a", 0.3, 1)), [("a", 0.3), ("b", 0.2)]),
        (word(equiv("b", None, 2), equiv("a", None, 1)), [("a", 1)]),
        (word(equiv("a", 0.9), equiv("b", 0.6)), [("a", 0.6), ("b", 0.4)]),
        (word(equiv("a", 0.5), equiv("a", 0.25)), [("a", 0.75)]),
        (equiv("oil ship", 0.6) + equiv("old ship", 0.3), [("oil ship", 0.6), ("old ship", 0.3)]),
        (
            word(glyph(("a", 0.5), ("o", 0.25)), glyph(("n", 0.8), ("r", 0.7))),
            [("an", 0.4), ("on", 0.2), ("ar", 0.1), ("or", 0.05)],
        ),
    ],
)
def test_the_finest_level_with_confidences_counts(line, expected):
    assert read(page_lines(line)) == expected


def test_the_readings_of_a_long_word_are_few_and_exclusive():
    found = read(page_lines(word(glyph(("a", 0.9), ("b", 0.9), ("c", 0.9)) * 30)))
    assert len(found) == 8
    assert found[0] == ("a" * 30, 0.9**30)


def test_hyphens_join_lines_and_rivals():
    assert read(page_lines(equiv("the har-", 0.5), equiv("bor wall", 0.8))) == [
        ("the", 0.5), ("harbor", 0.4), ("wall", 0.8),
    ]  # fmt: skip
    start = word(equiv("har-", 0.5), equiv("bar-", 0.25))
    assert read(page_lines(start, word(equiv("bor", 0.8)))) == [("harbor", 0.4), ("barbor", 0.2)]


def test_regions_follow_the_reading_order_and_may_nest():
    order = '<RegionRefIndexed index="1" regionRef="a"/><RegionRefIndexed index="0" regionRef="b"/>'
    cell = f"<TextRegion>{equiv('first&#10;second', 0.5)}</TextRegion>"
    assert read(
        page_xml(
            f"<ReadingOrder><OrderedGroup>{order}</OrderedGroup></ReadingOrder>"
            f'<TextRegion id="a">{equiv("third")}</TextRegion>'
            f'<TableRegion id="b">{cell}{equiv("first second")}</TableRegion>'
        )
    ) == [("first", 0.5), ("second", 0.5), ("third", 1)]


def test_the_points_of_2010():
    coords = '<Coords><Point x="5" y="9"/><Point x="1" y="2"/></Coords>'
    root = tree(reader("page")(document(page_lines(coords + equiv("oil")))))
    assert root.find(".//line").get(BBOX) == "1 2 5 9"
