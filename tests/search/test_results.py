"""What a result holds besides its answers' probabilities."""

import itertools

import pytest
from lxml import etree

from prtkq_stream import DeadlineError, NotFoundError, QueryError, Result
from prtkq_stream.result import Explanation, merge_results
from tests.indexing import by_dewey, by_place, put

THREE_CHILDREN = """<area><ind><a prob="0.5">hazard</a><b prob="0.3">hazard building</b>
    <c prob="0.4">building</c></ind></area>"""
BOTH = ["hazard", "building"]


def counts(result):
    return result.stats.pruned, result.stats.output, result.stats.computed


@pytest.mark.parametrize(
    ("xml", "options", "expected"),
    [
        # <area> lies between its bounds, and needs <b>; <a> and <c> hold one keyword each.
        (THREE_CHILDREN, {"threshold": 0.4}, (1, 0, 2)),
        (THREE_CHILDREN, {"threshold": 0.4, "algorithm": "baseline"}, (0, 0, 4)),
        (THREE_CHILDREN, {"threshold": 0.35, "bounds_only": True}, (1, 1, 0)),
        ("<r><a>hazard building</a></r>", {}, (1, 1, 0)),
        ('<r><a prob="0.3">hazard building</a></r>', {}, (1, 0, 0)),
    ],
)
def test_each_examined_element_is_counted_by_what_was_done_with_it(index, xml, options, expected):
    put(index, {"d": xml})
    assert counts(index.query(BOTH, **options)) == expected


def test_deleted_documents_are_not_counted(index):
    unlikely = '<r><a prob="0.3">hazard building</a></r>'
    put(index, {"kept": unlikely, "also": unlikely, "too": unlikely, "gone": unlikely})
    index.delete("gone")
    assert counts(index.query(BOTH)) == (3, 0, 0)


def test_bounds_only_gives_an_interval_and_no_probability(index):
    put(index, {"d": THREE_CHILDREN})
    (answer,) = index.query(BOTH, 0.35, bounds_only=True).answers
    assert answer.probability is None
    assert (answer.lower, answer.upper) == pytest.approx((0.65 * 0.58, 0.58), abs=1e-6)


def test_order_is_probability_then_id_then_document_order(index):
    xml = '<r><a prob="0.6">x</a><a>x</a><a prob="0.6000000001">x</a></r>'
    put(index, {"é": xml, "b": xml})
    put(index, {"a": xml})
    expected = [(id, "1.2") for id in "abé"] + list(itertools.product("abé", ["1.1", "1.3"]))
    assert list(by_place(index.query(["x"], limit=0))) == expected
    for limit in (1, 4, 9, 10**30):
        result = index.query(["x"], limit=limit)
        assert (result.total, list(by_place(result))) == (9, expected[:limit])


@pytest.mark.parametrize("segment_bytes", [1, 10**6])
def test_a_path_selects_its_element_whatever_the_namespaces(index, segment_bytes):
    xml = """<r xmlns:p="urn:p"><a>x</a><p:a>x</p:a><b xmlns="urn:b"><a>x</a><a xmlns="">x</a></b>
        <a><a>x</a><b/><a>x</a></a><p:MUX><a p:PROB="0.9">x</a></p:MUX><a>x</a></r>"""
    put(index, {"d": xml}, segment_bytes)
    tree, result = etree.fromstring(xml).getroottree(), index.query(["x"])
    assert result.total == 8
    for answer in result.answers:
        assert tree.xpath(answer.path) == tree.xpath(
            "/*[" + answer.dewey.replace(".", "]/*[") + "]"
        )
        assert index.explain(["x"], "d", answer.path).dewey == answer.dewey


def test_an_answer_has_its_attributes_and_the_text_around_each_keyword(index):
    filler = "lorem ipsum " * 30
    put(index, {"d": f'<r id="7" xml:lang="fr" prob="0.9"><a>{filler}a HAZARD here</a>'
                     f'<b use="Old building">{filler}</b><école>{filler}</école></r>'})  # fmt: skip
    (answer,) = index.query([*BOTH, "ecole"]).answers
    assert (answer.tag, answer.attributes) == ("r", {"id": "7", "xml:lang": "fr"})
    assert answer.snippet == (
        '… ipsum lorem ipsum lorem ipsum a HAZARD here … use="Old building" '
        "… <école> lorem ipsum lorem ipsum lorem …"
    )


def test_a_keyword_of_several_words_needs_them_all_on_one_element(index):
    put(index, {"d": "<r><s><a>cargo plane</a><b>pickup truck</b></s><c>truck<i/>cargo</c></r>"})
    assert by_dewey(index.query(["cargo truck"])) == {"1.2": 1}


def test_a_prefix_may_expand_to_the_limit_and_no_further(index):
    put(index, {"a": "<r>" + " ".join(f"w{n}" for n in range(1000)) + "</r>"})
    assert index.query(["w*"]).total == 1
    put(index, {"b": "<r>w0 wider</r>"})
    with pytest.raises(QueryError, match="limit of 1,000 words"):
        index.query(["w*"])


def test_every_word_is_found_across_word_blocks(index):
    words = [f"{'long' * (n % 4)}w{n}" for n in range(6000)]
    put(index, {"d": "<r>" + "".join(f"<a>{word}</a>" for word in words) + "</r>"})
    for number in range(0, 6000, 7):
        assert by_dewey(index.query([words[number]])) == {f"1.{number + 1}": 1}
    assert index.query(["longlongw1*"]).total == sum(w.startswith("longlongw1") for w in words)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (["hazard", "Volcano"], "no document has 'Volcano'"),
        (["hazard", "building"], "a threshold of 0.44 or lower would give answers"),
        (["hazard", "ship"], "each keyword occurs, but nowhere together with a chance of 1e-06"),
        (
            ["hazard, ship"],
            "no document has 'hazard, ship' on one element; "
            "to find words near each other, give separate keywords",
        ),
        (["hazard", "deleted"], "no document has 'deleted'"),
    ],
)
def test_an_empty_result_says_why(index, keywords, message):
    put(index, {"a": THREE_CHILDREN, "b": "<r>ship</r>", "c": "<r>deleted</r>"})
    index.delete("c")
    assert index.query(keywords, 0.9).why_empty.message == message


def test_explain_tells_what_answers_inside_took(index):
    put(index, {"d": THREE_CHILDREN})
    told = index.explain(BOTH, "d", "/area", 0.3)
    assert (told.full, told.taken, told.probability) == (0.44, 0.3, 0.14)
    assert told.reason.startswith("answers inside it take 0.3 of its 0.44")
    matches = [(match.dewey, match.probability) for match in told.keywords[0].matches]
    assert matches == [("1.1.1", 0.5), ("1.1.2", 0.3)]
    assert Explanation.from_dict(told.to_dict()) == told


@pytest.mark.parametrize(
    ("document", "element", "error"),
    [
        ("other", "1", NotFoundError),
        ("d", "2", NotFoundError),
        ("d", "1.1.4", NotFoundError),
        ("d", "/region[1]", NotFoundError),
        ("d", "1..2", QueryError),
        ("d", 1, QueryError),
    ],
)
def test_explain_refuses_what_is_not_there(index, document, element, error):
    put(index, {"d": THREE_CHILDREN})
    with pytest.raises(error):
        index.explain(BOTH, document, element)


@pytest.mark.parametrize("algorithm", ["pi", "baseline"])
def test_a_query_past_its_deadline_stops(index, algorithm):
    put(index, {"d": THREE_CHILDREN})
    with pytest.raises(DeadlineError):
        index.query(BOTH, algorithm=algorithm, timeout=0)


def test_results_survive_their_dict_form_and_merge_in_order(index):
    put(index, {"b": THREE_CHILDREN})
    first, nothing = index.query(BOTH, 0.1), index.query(BOTH, 0.9)
    index.delete("b")
    put(index, {"a": THREE_CHILDREN})
    merged = merge_results([first, nothing, index.query(BOTH, 0.1)], limit=3)
    assert (merged.total, list(by_place(merged))) == (
        4,
        [("a", "1.1.2"), ("b", "1.1.2"), ("a", "1")],
    )
    assert merge_results([nothing, nothing], 3).why_empty == nothing.why_empty
    for result in (merged, nothing):
        assert Result.from_dict(result.to_dict()) == result


@pytest.mark.parametrize("segment_bytes", [1, 10**6])
def test_elements_are_listed_in_order_with_their_own_text(index, segment_bytes):
    xml = '<r prob="0.5">one <mux><a n="1" prob="0.4">two</a></mux> three<b/></r>'
    put(index, {"d": xml}, segment_bytes)
    assert [(e.dewey, e.tag, e.probability, e.attributes, e.text) for e in index.elements("d")] == [
        ("1", "r", 0.5, {}, "one three"),
        ("1.1.1", "a", 0.2, {"n": "1"}, "two"),
        ("1.2", "b", 0.5, {}, ""),
    ]
