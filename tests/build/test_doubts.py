import io
import re

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.sources.xml.portable import write_portable


def advised(message):
    flags = re.findall(r"--(prob-attribute|score-scale|format) ([\w-]+)", message)
    options = {flag.replace("-", "_"): value for flag, value in flags}
    return options | (
        {"score_scale": float(options["score_scale"])} if "score_scale" in options else {}
    )


def chance(index):
    return round(index.query(["ship"], 1e-4).answers[0].probability, 9)


@pytest.mark.parametrize(
    "element",
    [
        '<o score="0.8">ship</o>',
        '<o x-confidence="1"/><o x-confidence="80">ship</o>',
        '<o detScore="80%">ship</o>',
        '<o conf="VLDB" rank_score="900" det_conf="0,8">ship</o>',
        '<o xmlns:n="urn:n" n:CERTAINTY=".8">ship</o>',
    ],
)
def test_the_advice_for_an_attribute_works(index, caplog, element):
    xml = f"<r>{element}</r>".encode()
    index.add(xml, "d")
    assert chance(index) == 1
    (message,) = caplog.messages
    index.add(xml, "d", **advised(message))
    assert (chance(index), len(caplog.messages)) == (0.8, 1)


@pytest.mark.parametrize(
    ("element", "named"),
    [
        ("<o><confidence> 0.8 </confidence></o>", "<confidence>"),
        ('<o><field name="score">0.8</field></o>', "<field name='score'>"),
        ('<o><Data name="conf"><value>80</value></Data></o>', "<Data name='conf'>"),
        ('<o><Probability value="0.8"/></o>', "<Probability>"),
        ('<o confidence="high"/>', "'confidence'"),
        ('<o score="-3.5"/>', "'score'"),
    ],
)
def test_other_scores_are_named_and_the_warning_can_be_settled(index, caplog, element, named):
    xml = f"<r>{element}</r>".encode()
    index.add(xml, "d")
    (message,) = caplog.messages
    assert f"read as certain; if {named} " in message
    assert advised(message) == {"format": "xml"}
    index.add(xml, "d", format="xml")
    assert len(caplog.messages) == 1


@pytest.mark.parametrize(
    "inside",
    [
        '<o conference="1" problem="2" score_id="3" underscore="4"/>',
        "<score>Mahler</score><conf>VLDB</conf>",
        '<o score="3"/><o prob="0.5"/>',
    ],
)
def test_no_doubt(index, caplog, inside):
    index.add(f"<r>{inside}</r>".encode(), "d")
    assert caplog.messages == []


def test_a_scale_applies_to_xml_and_survives_rewriting(index):
    xml = b'<r><mux child-1="50"><o><p prob="80"><q prob="50%">ship</q></p></o></mux></r>'
    with pytest.raises(DocumentError) as refusal:
        index.add(xml, "d")
    options = advised(str(refusal.value))
    index.add(xml, "d", **options)
    assert chance(index) == 0.2
    (document,) = find_documents([xml], InputOptions(id="d", **options))
    write_portable(document, out := io.BytesIO())
    index.add(out.getvalue(), "d")
    assert chance(index) == 0.2


def test_a_scale_on_fractions_draws_a_warning(index, caplog):
    index.add(b'<r><o prob="0.8">ship</o></r>', "d", score_scale=100)
    assert chance(index) == 0.008
    assert "leave out --score-scale" in caplog.text
