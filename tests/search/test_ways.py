"""A search gives the same result in place or decoded, alone or helped, and its work is bounded."""

import random
import time
import tracemalloc
from dataclasses import replace
from threading import Thread

import pytest

from prtkq_stream import DeadlineError, Index, Query
from prtkq_stream.build.batch import Batch
from prtkq_stream.errors import ReplySizeError
from prtkq_stream.keywords import parse_keyword
from prtkq_stream.search.lists.find import find_list
from prtkq_stream.search.tree import helpers
from prtkq_stream.sources.document import Document
from tests.indexing import put
from tests.random_documents import random_document, random_keywords

WORDS = [first + second for first in "abcd" for second in "klm"]


def random_queries(rng, count):
    for _ in range(count):
        threshold, semantics = rng.choice([0.05, 0.25, 0.5, 1]), rng.choice(["quasi-slca", "slca"])
        yield Query(random_keywords(rng, words=WORDS), threshold, "pi", 20, semantics)


@pytest.mark.parametrize(("segment_bytes", "grain"), [(10**7, 4), (30_000, 16), (10**7, 256)])
def test_a_first_query_and_a_repeated_one_agree(tmp_path, segment_bytes, grain):
    rng = random.Random(grain)
    with Index.open(tmp_path, writable=True) as index:
        batch = Batch(segment_bytes=segment_bytes, grain=grain)
        for number in range(30):
            xml = random_document(rng, rng.choice([3, 3, 40, 2500]), WORDS)
            batch.add(Document(f"d{number % 25}", "test", xml.encode()))
        index.commit(batch)
    answered = 0
    for query in random_queries(rng, 25):
        with Index.open(tmp_path) as index:
            first, again = index.search(query), index.search(query)
            baseline = index.search(replace(query, algorithm="baseline"))
        assert first.total == again.total == baseline.total
        assert first.why_empty == again.why_empty
        for ours, theirs in zip(first.answers, again.answers, strict=True):
            assert (ours.document, ours.path) == (theirs.document, theirs.path)
            assert ours.snippet == theirs.snippet
            assert ours.probability == pytest.approx(theirs.probability, abs=1e-9)
        answered += first.total > 0
    assert answered > 10


@pytest.mark.parametrize("leader_waits", [False, True], ids=["shared", "all by a helper"])
def test_helpers_change_no_result(index, tmp_path, monkeypatch, leader_waits):
    rng, started = random.Random(1), []
    documents = {f"d{n}": random_document(rng, 60 if n else 9000, WORDS) for n in range(150)}
    put(index, documents, segment_bytes=5000)

    def start(helper):
        started.append(helper)
        Thread.start(helper)
        if leader_waits:
            helper.join()

    monkeypatch.setattr(helpers.Helper, "start", start)
    monkeypatch.setattr(helpers, "SECONDS_WORTH_HELP", -1)  # however fast the machine is
    for query in random_queries(rng, 6):
        for algorithm in ("pi", "baseline"):
            results = []
            for cores in (1, 3):
                monkeypatch.setattr(helpers, "_cores", lambda cores=cores: cores)
                with Index.open(tmp_path / "test.idx") as reader:
                    results.append(reader.search(replace(query, algorithm=algorithm)))
                results[-1].stats.seconds = 0
            assert results[0] == results[1]
    assert len(started) >= 12


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    xml = "".join(f'<n prob="0.9">a b w{n % 1000}</n>' for n in range(50_000))
    with Index.open(tmp_path_factory.mktemp("crowded"), writable=True) as index:
        put(index, {"d": f"<r>{xml}</r>"})
        yield index


def test_alternatives_that_share_common_words_take_little_memory(crowded):
    tracemalloc.start()
    total = crowded.query(["|".join(f"n a b w{n}" for n in range(1000))], limit=1).total
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert total == 50_000
    assert peak < 20e6


def test_a_union_of_many_alternatives_looks_at_the_clock(crowded):
    (segment,) = crowded._store.parts[0].segments
    keyword = parse_keyword("|".join(f"a b w{n}" for n in range(1000)))
    with pytest.raises(DeadlineError):
        find_list(segment, keyword, (), time.monotonic())


def test_long_paths_are_refused_before_they_are_all_made(index):
    tag = "t" * 2000
    put(index, {"d": f"<{tag}>" * 500 + "<x>deep</x>" * 400 + f"</{tag}>" * 500})
    tracemalloc.start()
    with pytest.raises(ReplySizeError):
        index.search(Query(["deep"], limit=0), max_bytes=5_000_000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


def test_a_chain_past_the_depth_of_bounds_agrees_with_the_baseline(index):
    level = '<a prob="0.9995"><b prob="0.1">red</b><ind><b prob="0.1">blue</b></ind>'
    put(index, {"d": f"<r>{level * 400}{'</a>' * 400}</r>"})
    for semantics in ("quasi-slca", "slca"):
        pi, baseline = (
            index.query(["red", "blue"], 0.005, algorithm, 0, semantics=semantics).answers
            for algorithm in ("pi", "baseline")
        )
        assert [answer.dewey for answer in pi] == [answer.dewey for answer in baseline]
        assert max(len(answer.dewey) for answer in pi) > 200
