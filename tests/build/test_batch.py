import logging

import pytest

from prtkq_stream import DocumentError
from prtkq_stream.sources.document import Document
from tests.indexing import by_dewey, put


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        ("<r>\n<a></r>", "d:2: "),
        ('<r>\n\n<a prob="1.5"/></r>', 'd:3: prob="1.5" is not between 0 and 1'),
        (
            '<r>\n<mux>\n<a prob=".7"/><a prob=".6"/></mux></r>',
            "d:2: the children of <mux> sum to 1.3",
        ),
        ("<r><ind>text</ind></r>", "d:1: text stands directly inside <ind>"),
        ("<r><mux><a/>tail</mux></r>", "d:1: text stands directly inside <mux>"),
        ("<MUX><a/></MUX>", "d:1: <MUX> cannot be the root"),
        ("<a>" * 1001 + "</a>" * 1001, "d:1: elements nest deeper than the limit of 1,000"),
        ('<r xmlns:p="p"><a prob=".1" p:prob=".2"/></r>', "d:1: <a> is given two probabilities"),
        ("<r>\n" + "<a/>\n" * 70_000 + '<a prob="x"/></r>', "d:70002: "),
    ],
    ids=range(9),
)
@pytest.mark.parametrize("segment_bytes", [64_000, 10**7])
def test_a_bad_document_changes_nothing_and_the_others_go_in(index, xml, message, segment_bytes):
    put(index, {"d": "<r>old</r>"})
    batch = index.batch(segment_bytes)
    batch.add(Document("before", "before", b"<r><a>good</a></r>"))
    with pytest.raises(DocumentError) as raised:
        batch.add(Document("d", "d", xml.encode()))
    batch.add(Document("after", "after", b"<r><a>good</a></r>"))
    index.commit(batch)
    assert str(raised.value).startswith(message)
    answers = index.query(["old|good"]).answers
    assert [(answer.document, answer.path) for answer in answers] == [
        ("after", "/r[1]/a[1]"),
        ("before", "/r[1]/a[1]"),
        ("d", "/r[1]"),
    ]
    index.check()


@pytest.mark.parametrize(("second", "warnings"), [("0.5000005", 0), ("0.52", 1)])
def test_a_mux_just_over_one_is_rescaled(index, caplog, second, warnings):
    with caplog.at_level(logging.WARNING):
        put(index, {"d": f'<r><mux><a prob="0.5">x</a><a prob="{second}"/></mux></r>'})
    assert len(caplog.records) == warnings
    expected = {"1.1.1": 0.5 / (0.5 + float(second))}
    assert by_dewey(index.query(["x"], 0.4)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("dialect", "warning"),
    [
        ({}, "pass --prob-attribute score"),
        ({"prob_attribute": "p"}, "no element has the attribute"),
    ],
)
def test_probabilities_that_seem_to_be_overlooked_get_a_warning(index, caplog, dialect, warning):
    put(index, {"d": '<r><a score="0.2">x</a></r>'}, **dialect)
    assert warning in caplog.text


@pytest.mark.parametrize("id", ["", "a\0b", "\udcff"])
def test_an_unusable_id_is_refused(index, id):
    with pytest.raises(DocumentError, match="not usable"):
        index.batch().add(Document(id, "origin", b"<r/>"))
