"""Near queries, held against the possible worlds."""

import random

import pytest

from prtkq_stream import Query
from tests import worlds
from tests.indexing import by_place, put
from tests.near.maps import random_map, random_near

SLICINGS = [2**23, 150, 1]


def truths_of(documents, query):
    return {
        (id, dewey): truth
        for id, xml in documents.items()
        for dewey, truth in worlds.evaluate_near(
            xml, query.keywords, query.within, query.without or ()
        ).items()
    }


def trials(index, seed, segment_bytes, count):
    rng = random.Random(seed)
    documents = {f"d{n}": random_map(rng) for n in range(8)}
    put(index, documents, segment_bytes)
    for _ in range(count):
        keywords, without = random_near(rng)
        threshold, within = rng.choice([1e-6, 0.1, 0.25, 0.5, 1]), rng.choice([0, 1, 2, 5, 20])
        query = Query(keywords, threshold, limit=0, within=within, without=without)
        yield query, truths_of(documents, query), documents


def answers_in(truths, query):
    bar = query.threshold - 1e-9
    return {place: t.probability for place, t in truths.items() if t.probability >= bar}


def varied(query, **changes):
    return Query.from_dict(query.to_dict() | changes)


@pytest.mark.parametrize("segment_bytes", SLICINGS)
@pytest.mark.parametrize("seed", range(4))
def test_every_algorithm_and_limit_gives_the_true_answers(index, seed, segment_bytes):
    for query, truths, _ in trials(index, 10 * seed + segment_bytes, segment_bytes, 12):
        expected = answers_in(truths, query)
        # The index leaves out most elements that cannot exist.
        candidates = range(sum(truth.own > 0 for truth in truths.values()), len(truths) + 1)
        result = index.search(query)
        assert by_place(result) == pytest.approx(expected, abs=1e-11), query
        assert not result.warnings
        for algorithm in ("pi", "baseline", "approximate"):
            top = index.search(varied(query, algorithm=algorithm, limit=2))
            assert (top.total, top.answers) == (len(expected), result.answers[:2])
            assert top.stats.pruned + top.stats.output + top.stats.computed in candidates
        rough = index.search(varied(query, bounds_only=True))
        assert by_place(rough).keys() == expected.keys()
        for answer in rough.answers:
            true = expected[answer.document, answer.dewey]
            assert query.threshold - 2e-9 <= answer.lower <= true + 1e-11 <= answer.upper + 2e-11
        if not expected:
            best = max((truth.probability for truth in truths.values()), default=0)
            assert (result.why_empty.best_threshold or 0) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("segment_bytes", SLICINGS)
def test_evidence_names_the_neighbours_that_can_exist_with_the_subject(index, segment_bytes):
    for query, truths, _ in trials(index, segment_bytes, segment_bytes, 20):
        for answer in index.search(varied(query, evidence=True)).answers:
            truth = truths[answer.document, answer.dewey]
            itself, *others = answer.evidence
            assert (itself.count, itself.matches[0].dewey) == (1, answer.dewey)
            assert itself.matches[0].probability == pytest.approx(truth.own)
            assert {evidence.keyword for evidence in others} == truth.neighbours.keys()
            for evidence in others:
                chances = truth.neighbours[evidence.keyword]
                found = {match.dewey: match.probability for match in evidence.matches}
                assert evidence.count == len(chances)
                assert found == pytest.approx({dewey: chances[dewey] for dewey in found})
                assert list(found.values()) == pytest.approx(sorted(chances.values())[:-4:-1])


@pytest.mark.parametrize("segment_bytes", SLICINGS)
def test_any_node_is_explained(index, segment_bytes):
    for query, truths, documents in trials(index, segment_bytes + 1, segment_bytes, 5):
        expected = answers_in(truths, query)
        for id, xml in documents.items():
            for dewey, in_tree in worlds.evaluate(xml, ["ab"], 1).items():
                facts = index.explain(document=id, element=dewey, **query.to_dict())
                truth = truths.get((id, dewey))
                assert facts.exists == pytest.approx(in_tree.exists)
                assert facts.probability == pytest.approx(truth.probability if truth else 0)
                assert facts.lower - 1e-11 <= facts.probability <= facts.upper + 1e-11
                assert facts.outcome != "pruned" or facts.upper < query.threshold
                assert facts.is_answer == ((id, dewey) in expected)
                assert ("reaches" in facts.reason) == facts.is_answer
