"""Random changes, against a dict of documents and possible worlds."""

import random
import threading

import pytest

from prtkq_stream import Index
from prtkq_stream.sources.document import Document
from tests import worlds
from tests.indexing import by_place, put
from tests.random_documents import random_document, random_keywords


def commit_random_batch(index, rng, model):
    batch = index.batch(rng.choice([40, 400, 10**6, 10**6]))
    for _ in range(rng.randint(0, 6)):
        id = f"d{rng.randrange(25)}"
        if rng.random() < 0.25:
            batch.delete(id)
            model.pop(id, None)
        else:
            model[id] = random_document(rng, 7)
            batch.add(Document(id, id, model[id].encode()))
    index.commit(batch, {"ids": " ".join(sorted(model)).encode()})


def assert_equal(index, rng, model):
    assert index.documents() == sorted(model)
    keywords, threshold = random_keywords(rng, most=2), rng.choice([0.1, 0.5])
    expected = {
        (id, dewey): probability
        for id, xml in model.items()
        for dewey, probability in worlds.answers(xml, keywords, threshold).items()
    }
    result = index.query(keywords, threshold, rng.choice(["pi", "baseline"]), 0)
    assert by_place(result) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_random_changes_equal_the_model(tmp_path, seed):
    rng, model, merges = random.Random(seed), {}, 0
    index = Index.open(tmp_path, writable=True, cache_bytes=rng.choice([2000, 10**8]))
    for _ in range(120):
        action = rng.choice(["commit"] * 6 + ["merge", "merge", "delete", "reopen"])
        if action == "commit":
            commit_random_batch(index, rng, model)
            assert index.metadata["ids"].decode().split() == sorted(model)
        elif action == "merge":
            merges += index.merge()
        elif action == "delete":
            id = f"d{rng.randrange(25)}"
            assert index.delete(id) == (model.pop(id, None) is not None)
        else:
            metadata = dict(index.metadata)
            index.close()
            index = Index.open(tmp_path, writable=True)
            assert index.metadata == metadata
        assert_equal(index, rng, model)
    index.check()
    index.close()
    assert merges


def test_queries_see_whole_commits_while_writes_and_merges_go_on(tmp_path):
    """Each commit moves every document to one new version, and queries must see just one."""
    done, failures, versions_seen = threading.Event(), [], set()

    def repeat(action):
        try:
            while not done.wait(0.0005):
                action()
        except Exception as error:
            failures.append(error)

    def query(index):
        answers = index.query(["version"], limit=0).answers
        (version,) = {answer.snippet for answer in answers}
        assert len(answers) == 5
        versions_seen.add(version)

    def write(index, number):
        moving = {f"d{n}": f"<r>version {number}</r>" for n in range(5)}
        put(index, moving | {f"steady{number}": "<r>steady</r>"})

    def read_from_outside():
        with Index.open(tmp_path) as reader:
            query(reader)

    with Index.open(tmp_path, writable=True, cache_bytes=0) as index:
        write(index, 0)
        actions = [index.merge, lambda: query(index), read_from_outside]
        threads = [threading.Thread(target=repeat, args=[action]) for action in actions]
        for thread in threads:
            thread.start()
        for number in range(1, 300):
            write(index, number)
        done.set()
        for thread in threads:
            thread.join()
        assert failures == []
        assert len(versions_seen) > 1
        assert index.query(["steady"]).total == 300
        index.check()
