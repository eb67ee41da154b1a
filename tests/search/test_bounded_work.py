"""Awkward queries and documents. Deadlines are tested on a clock that each reading moves on."""

import itertools
import math
import random
import tracemalloc
from fnmatch import fnmatchcase

import pytest

from prtkq_stream import DeadlineError, Query, QueryError
from prtkq_stream.build.batch import Batch
from prtkq_stream.keywords import parse_keyword
from prtkq_stream.limits import MAX_ALERT_BYTES
from prtkq_stream.search import deadline, globs
from prtkq_stream.search.describe.evidence import match_at
from prtkq_stream.search.describe.places import find_root
from prtkq_stream.search.standing import match_batch
from prtkq_stream.search.vocabulary import alternatives
from prtkq_stream.segment.words import index_words
from prtkq_stream.sources.document import Document
from tests.indexing import put
from tests.near.maps import scene, thing


@pytest.fixture
def a_second_at_each_check(monkeypatch):
    monkeypatch.setattr(deadline, "monotonic", itertools.count().__next__)


def test_a_glob_matched_in_steps_equals_fnmatch(monkeypatch):
    rng, matched = random.Random(1), 0
    for _ in range(4000):
        monkeypatch.setattr(globs, "_STEPS_BETWEEN_CHECKS", rng.choice([0, 1, 5]))
        tokens = [*"aab***?[]!-", "[ab]", "[!a]", "[]*]"]
        pattern = "".join(rng.choices(tokens, k=rng.randint(0, 6)))
        value = "".join(rng.choices("aaaabbb[]!*\n", k=rng.randint(0, 9)))
        expected = fnmatchcase(value, pattern)
        assert globs.Glob(pattern, deadline.NO_DEADLINE).matches(value) == expected, (
            pattern,
            value,
        )
        matched += expected
    assert matched > 200


@pytest.mark.parametrize(("documents", "length"), [(1, 500_000), (1000, 500)])
def test_a_slow_glob_stops_at_the_deadline(index, a_second_at_each_check, documents, length):
    put(index, {str(n): f'<r note="{"a" * length}{n}">ship</r>' for n in range(documents)})
    with pytest.raises(DeadlineError):
        index.query(["ship"], timeout=100, where={"note": "*" + "a?" * 200 + "b*"})


def test_only_patterns_with_wildcards_are_limited(index):
    index.add(b"<r>ship</r>", id="d" * 5000)
    assert index.query(["ship"], where={"document": "d" * 5000}).total == 1
    with pytest.raises(QueryError, match="limit of 1,000 characters"):
        Query(["ship"], where={"a": "[" * 600, "b": "?" * 600})


@pytest.mark.parametrize("xml", [scene("{}"), "<r xmlns:m='urn:prtkq:meta'>{}</r>"])
def test_looking_for_a_suggestion_stops_at_the_deadline(index, a_second_at_each_check, xml):
    put(index, {"d": xml.format("".join(thing(f"class{n}", n, n) for n in range(500)))})
    with pytest.raises(DeadlineError):
        next(alternatives(index._store.parts, parse_keyword("classs"), deadline.Deadline(100)))
    assert index.query(["classs"], timeout=100).why_empty.missing_keywords == ["classs"]


@pytest.mark.parametrize("within", [None, 1])
def test_looking_for_an_element_to_explain_stops_at_the_deadline(
    index, a_second_at_each_check, within
):
    put(index, {"d": scene(thing("ship", 0, 0) * 900)}, segment_bytes=100)
    with pytest.raises(DeadlineError):
        index.explain(["ship"], "d", "1.900", timeout=100, within=within)


def test_looking_through_a_long_text_for_a_match_stops_at_the_deadline(index):
    put(index, {"d": f"<r>{'北京' * 9000} ship</r>"})
    place, ship = find_root(index._store.parts, "d"), parse_keyword("ship")
    assert match_at(place, 1, ship, math.inf).snippet == "ship"
    with pytest.raises(DeadlineError):
        match_at(place, 1, ship, 0)


@pytest.mark.parametrize("within", [None, 1])
def test_a_watch_counts_every_answer_but_describes_only_so_many(within):
    tag, things = "t" * 2000, "".join(thing("ship", n, 0, (n + 1) / 100) for n in range(100))
    batch = Batch()
    batch.add(Document("d", "d", scene(f"<{tag}>" * 100 + things + f"</{tag}>" * 100).encode()))
    (result,) = match_batch(batch, Query(["ship"], 0.01, limit=0, within=within)).values()
    assert result.total == 100
    assert [answer.probability for answer in result.answers[:2]] == [1, 0.99]
    assert MAX_ALERT_BYTES <= sum(a.rough_size() for a in result.answers) < 1.5 * MAX_ALERT_BYTES


def test_evidence_for_many_neighbours_shows_the_likeliest_twenty(index):
    put(index, {"d": scene(thing("ship", 0, 0) + thing("boat", 0, 0) * 100)})
    (answer,) = index.query(["ship", *["boat"] * 90], within=1, evidence=True).answers
    assert (answer.evidence[1].count, len(answer.evidence[1].matches)) == (100, 20)


def test_a_book_without_spaces_is_indexed_in_pieces_to_the_same_words(index):
    rng = random.Random(1)
    letters = [*map(chr, range(0x4F00, 0x5100)), *"かé\u3099\u0301\u00ad，aก" * 30]
    text = "".join(rng.choices(letters, k=40_000))
    put(index, {"d": f"<r>{text}</r>"})
    assert {word for word, _ in index.words(limit=0)} == {"r", *index_words(text)}
    xml = f"<r>{'北京' * 300_000}</r>"
    tracemalloc.start()
    put(index, {"d": xml})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * len(xml.encode())
