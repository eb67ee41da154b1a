"""Every query option, in random combinations, held against the possible worlds.

The same documents are asked whole and sliced, over two shards, and as they reach a watch.
"""

import pickle
import random
from contextlib import ExitStack
from fnmatch import fnmatchcase
from typing import NamedTuple

import pytest

from prtkq_stream import Index, Query
from prtkq_stream.build.batch import Batch
from prtkq_stream.result import merge_results
from prtkq_stream.search.standing import match_batch
from prtkq_stream.sources.document import Document
from tests import worlds
from tests.near.maps import random_map, random_near


class Sample(NamedTuple):
    xml: str
    sensor: str
    day: int
    pixel_size: float


def random_samples(rng):
    samples = {}
    for number in rng.sample(range(100), 8):
        sensor, day = rng.choice(["wv2", "wv3", "drone"]), rng.randint(1, 9)
        size = rng.choice([0.5, 1, 2])
        metadata = f'm:sensor="{sensor}" m:time="2026-03-0{day}T10:00Z" m:pixel-size="{size}"'
        samples[f"d{number}"] = Sample(random_map(rng, 9, metadata), sensor, day, size)
    return samples


def random_query(rng):
    keywords, without = random_near(rng)
    x, y, first_day = rng.randint(0, 9), rng.randint(0, 9), rng.randint(1, 7)
    optional = {
        "whole": True,
        "bbox": [x, y, x + rng.randint(0, 6), y + rng.randint(0, 6)],
        "where": rng.choice([{"sensor": "wv*"}, {"sensor": "*[e3]", "document": "d[1-6]*"}]),
        "time": f"2026-03-0{first_day}/" + rng.choice(["..", f"2026-03-0{first_day + 2}"]),
        "evidence": True,
        "limit": rng.randint(1, 3),
        "algorithm": "baseline",
        "bounds_only": True,
    }
    near = {"within": rng.choice([1, 4, "2m", "0.004km"]), "without": without}
    kind = rng.choice([{}, {"semantics": "slca"}, {"per": "n"}, {"per": "page"}, near, near, near])
    options = {name: value for name, value in optional.items() if rng.random() < 0.3}
    keywords = keywords if kind is near else list(dict.fromkeys(keywords))[:2]
    return Query(keywords, rng.choice([0.01, 0.2, 0.5]), **{"limit": 0} | kind | options)


def passes(id, sample, query):
    values = {"document": id, "sensor": sample.sensor}
    start, end = (query.time or "../..").split("/")
    day = f"2026-03-0{sample.day}"
    return (
        all(fnmatchcase(values[key], glob) for key, glob in (query.where or {}).items())
        and (start == ".." or start <= day)
        and (end == ".." or day <= end)
    )


def true_answers(id, sample, query):
    """By Dewey code: the probability, and for each keyword of the evidence its matches' chances."""
    if not passes(id, sample, query):
        return {}
    nodes = {node.dewey: node for node in worlds.parse(sample.xml).walk()}
    found = true_near(sample, query) if query.near else true_in_tree(sample, query, nodes)
    return {dewey: t for dewey, t in found.items() if worlds.touches(nodes[dewey], query.bbox)}


def true_near(sample, query):
    amount, in_metres = query.near.distance
    within = amount / sample.pixel_size if in_metres else amount
    truths = worlds.evaluate_near(
        sample.xml, query.keywords, within, query.without or (), query.whole
    )
    others = [*dict.fromkeys(query.keywords[1:]), *(query.without or ())]
    return {
        dewey: (t.probability, [{dewey: t.own}, *(t.neighbours[keyword] for keyword in others)])
        for dewey, t in truths.items()
        if t.probability >= query.threshold - 1e-9
    }


def true_in_tree(sample, query, nodes):
    truths = worlds.evaluate(
        sample.xml, query.keywords, query.threshold, query.semantics, query.whole, query.per
    )

    def matches_in(dewey, keyword):
        return {
            node.dewey: truths[node.dewey].exists
            for node in nodes[dewey].walk()
            if worlds.matches(node.words, keyword, query.whole) and truths[node.dewey].exists
        }

    return {
        dewey: (truth.probability, [matches_in(dewey, keyword) for keyword in query.keywords])
        for dewey, truth in truths.items()
        if truth.is_answer
    }


def check(result, truths, query):
    """`truths` are by document and Dewey code."""

    def rank(place):
        id, dewey = place
        return -round(truths[place][0], 9), id, list(map(int, dewey.split(".")))

    places = [(answer.document, answer.dewey) for answer in result.answers]
    expected = sorted(truths, key=rank)[: query.limit or None]
    assert (result.total, len(set(places))) == (len(truths), len(expected)), query
    assert places == expected or (query.bounds_only and truths.keys() >= {*places}), query
    assert not result.warnings
    for place, answer in zip(places, result.answers, strict=True):
        probability, grounds = truths[place]
        assert answer.lower - 1e-9 <= probability <= answer.upper + 1e-9, query
        assert query.bounds_only or answer.probability == pytest.approx(probability, abs=1e-9)
        assert (answer.evidence is not None) == query.evidence
        for evidence, chances in zip(answer.evidence or (), grounds, strict=query.evidence):
            shown = {match.dewey: match.probability for match in evidence.matches}
            assert evidence.count == len(chances), (query, place)
            assert shown == pytest.approx({dewey: chances[dewey] for dewey in shown})
            assert list(shown.values()) == pytest.approx(sorted(chances.values())[:-4:-1])


@pytest.mark.parametrize("segment_bytes", [2**23, 200, 1])
@pytest.mark.parametrize("grain", [1, 2, 256])
def test_options_agree_with_the_worlds_everywhere(tmp_path, grain, segment_bytes):
    rng = random.Random(f"{grain} {segment_bytes}")
    samples = random_samples(rng)
    documents = [(id, sample.xml) for id, sample in samples.items()]

    def batch_of(some):
        batch = Batch(segment_bytes=segment_bytes, grain=grain)
        for id, xml in some:
            batch.add(Document(id, id, xml.encode()))
        return batch

    batch = pickle.loads(pickle.dumps(batch_of(documents)))
    with ExitStack() as stack:
        whole, *shards = (stack.enter_context(Index.open(tmp_path / n, True)) for n in "abc")
        whole.commit(batch_of([("gone", documents[0][1]), *documents]))
        whole.delete("gone")
        for number, shard in enumerate(shards):
            shard.commit(batch_of(documents[number::2]))
        for _ in range(30):
            query = random_query(rng)
            each = [
                {(id, dewey): truth for dewey, truth in true_answers(id, sample, query).items()}
                for id, sample in samples.items()
            ]
            truths = {place: truth for some in each for place, truth in some.items()}
            check(whole.search(query), truths, query)
            check(merge_results([s.search(query) for s in shards], query.limit), truths, query)
            alerts = match_batch(batch, query)
            assert alerts.keys() == {position for position, some in enumerate(each) if some}
            for position, result in alerts.items():
                check(result, each[position], query)
            check_explanations(whole, samples, truths, query, rng)


def check_explanations(index, samples, truths, query, rng):
    id = rng.choice(list(samples))
    for node in worlds.parse(samples[id].xml).walk():
        facts = index.explain(document=id, element=node.dewey, **query.to_dict())
        assert facts.is_answer == ((id, node.dewey) in truths), (query, facts)
        if facts.is_answer:
            assert facts.probability == pytest.approx(truths[id, node.dewey][0], abs=1e-9)
