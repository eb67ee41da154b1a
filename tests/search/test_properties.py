"""Every algorithm against possible worlds, and against each other where worlds are too many."""

import random

import pytest
from lxml import etree

from prtkq_stream.build.batch import Batch
from prtkq_stream.query import Query
from prtkq_stream.search.tree.engine import search
from prtkq_stream.search.tree.explain import explain
from prtkq_stream.segment.parts import SEGMENT_BYTES
from prtkq_stream.segment.stored.units import GRAIN
from prtkq_stream.sources.document import Document
from tests import worlds
from tests.indexing import by_dewey, by_place
from tests.random_documents import random_document, random_keywords

SEMANTICS = ["quasi-slca", "slca"]


def parts_of(documents, segment_bytes=SEGMENT_BYTES, grain=GRAIN):
    """A fine grain gives even a small document a crown, and pages to choose from."""
    batch = Batch(segment_bytes=segment_bytes, grain=grain)
    for number, xml in enumerate(documents):
        batch.add(Document(f"d{number}", "test", xml.encode()))
    return tuple(batch.take_parts())


def trials(seed, count):
    """Half the documents are sliced, and half the thresholds tie with some node's probability."""
    rng = random.Random(seed)
    for _ in range(count):
        xml, keywords = random_document(rng, rng.randint(3, 13)), random_keywords(rng)
        semantics, threshold = rng.choice(SEMANTICS), rng.choice([1e-6, 0.1, 0.3, 0.5, 0.8, 1])
        truths = worlds.evaluate(xml, keywords, threshold, semantics).values()
        ties = [truth.probability for truth in truths if 1e-6 < truth.probability <= 1]
        if ties and rng.random() < 0.5:
            threshold = rng.choice(ties)
        parts = parts_of(
            [xml], rng.choice([SEGMENT_BYTES, rng.randint(1, 80)]), rng.choice([1, 1, 2, GRAIN])
        )
        yield xml, parts, keywords, threshold, semantics


@pytest.mark.parametrize("seed", range(4))
def test_exact_algorithms_equal_possible_worlds(seed):
    answered = 0
    for xml, parts, keywords, threshold, semantics in trials(seed, 300):
        expected = worlds.answers(xml, keywords, threshold, semantics)
        context = (xml, keywords, threshold, semantics)
        for algorithm in ("pi", "baseline"):
            result = search(parts, Query(keywords, threshold, algorithm, 0, semantics))
            assert by_dewey(result) == pytest.approx(expected, abs=1e-9), context
            assert result.total == len(expected)
        bounded = search(parts, Query(keywords, threshold, "pi", 0, semantics, bounds_only=True))
        assert by_dewey(bounded).keys() == expected.keys(), context
        for answer in bounded.answers:
            assert answer.lower - 1e-9 <= expected[answer.dewey] <= answer.upper + 1e-9, context
        answered += bool(expected)
    assert answered > 100


def test_explanations_equal_possible_worlds_and_bounds_enclose_the_truth():
    for xml, parts, keywords, threshold, semantics in trials(10, 250):
        query = Query(keywords, threshold, semantics=semantics)
        tree = etree.fromstring(xml).getroottree()
        for dewey, truth in worlds.evaluate(xml, keywords, threshold, semantics).items():
            told = explain(parts, query, "d0", dewey, None)
            assert [told.exists, told.full, told.probability] == pytest.approx(
                [truth.exists, truth.full, truth.probability], abs=1e-9
            ), (xml, query, dewey)
            assert [k.probability for k in told.keywords] == pytest.approx(truth.holds, abs=1e-9)
            assert told.lower - 1e-9 <= truth.probability <= told.upper + 1e-9, (xml, query, dewey)
            assert (told.dewey, told.is_answer) == (dewey, truth.is_answer)
            assert tree.xpath(told.path) == tree.xpath("/*[" + dewey.replace(".", "]/*[") + "]")
            assert explain(parts, query, "d0", told.path, None) == told


def test_an_empty_result_names_the_highest_threshold_that_has_answers():
    hinted = 0
    for xml, parts, keywords, threshold, semantics in trials(11, 400):
        why = search(parts, Query(keywords, threshold, semantics=semantics)).why_empty
        if why is None:
            continue
        root = worlds.evaluate(xml, keywords, threshold)["1"]
        assert why.missing_keywords == [
            k for k, p in zip(keywords, root.holds, strict=True) if not p
        ]
        best = why.best_threshold or 0
        assert not worlds.answers(xml, keywords, best + 2e-6, semantics)
        if best:
            assert worlds.answers(xml, keywords, best, semantics)
            hinted += 1
    assert hinted > 20


@pytest.mark.parametrize("seed", range(3))
def test_algorithms_agree_on_large_documents_however_they_are_sliced(seed):
    rng = random.Random(seed)
    words = [first + second for first in "abcd" for second in "klm"]
    documents = [random_document(rng, rng.choice([5, 60, 2000]), words) for _ in range(30)]
    whole, sliced = parts_of(documents), parts_of(documents, 900)
    fine, finely_sliced = parts_of(documents, grain=8), parts_of(documents, 9000, grain=5)
    for trial in range(30):
        keywords = rng.sample(words, 12) if trial == 0 else random_keywords(rng, words=words)
        threshold, semantics = rng.choice([0.02, 0.2, 0.5, 0.9, 1]), rng.choice(SEMANTICS)
        baseline = search(whole, Query(keywords, threshold, "baseline", 0, semantics))
        expected = by_place(baseline)
        for parts in (whole, sliced, fine, finely_sliced):
            for algorithm in ("pi", "baseline"):
                result = search(parts, Query(keywords, threshold, algorithm, 0, semantics))
                assert by_place(result) == pytest.approx(expected, abs=1e-9)
                assert list(by_place(result)) == list(expected)
                stats = result.stats
                assert stats.pruned + stats.output + stats.computed <= baseline.stats.computed
            top = search(parts, Query(keywords, threshold, "pi", 3, semantics))
            assert (top.total, list(by_place(top))) == (len(expected), list(expected)[:3])
            bounded = search(parts, Query(keywords, threshold, "pi", 0, semantics, True))
            assert by_place(bounded).keys() == expected.keys()


def test_estimates_stay_within_sound_bounds_and_mostly_decide_rightly():
    rng = random.Random(5)
    documents = [random_document(rng, 300) for _ in range(40)]
    hits = returned = relevant = decided_by_estimate = 0
    for parts in (parts_of(documents), parts_of(documents, 500)):
        for _ in range(25):
            keywords, threshold = random_keywords(rng), rng.choice([0.3, 0.5, 0.7])
            semantics = rng.choice(SEMANTICS)
            exact = by_place(search(parts, Query(keywords, threshold, "pi", 0, semantics)))
            rough = search(parts, Query(keywords, threshold, "approximate", 0, semantics))
            for answer in rough.answers:
                query = Query(keywords, threshold, semantics=semantics)
                truth = explain(parts, query, answer.document, answer.dewey, None).probability
                assert answer.lower - 1e-9 <= truth <= answer.upper + 1e-9
                assert answer.lower <= answer.probability <= answer.upper
                assert answer.estimated or answer.probability == pytest.approx(truth, abs=1e-9)
            wrong = exact.keys() ^ by_place(rough).keys()
            assert len(wrong) <= rough.stats.estimated
            hits += len(exact.keys() & by_place(rough).keys())
            returned, relevant = returned + rough.total, relevant + len(exact)
            decided_by_estimate += rough.stats.estimated
    assert decided_by_estimate > 0
    assert 2 * hits / (returned + relevant) >= 0.9
