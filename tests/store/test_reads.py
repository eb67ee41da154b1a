"""What a search reads of the store, and what comes of it when that is damaged."""

import random
from collections import Counter

import pytest

from prtkq_stream import Index, StoreError
from prtkq_stream.build.batch import Batch
from prtkq_stream.segment.parts import shelves
from prtkq_stream.segment.stored import names
from prtkq_stream.sources.document import Document
from prtkq_stream.store.database import Database
from tests.indexing import by_place, put


def records(count, rare_at=()):
    return "".join(
        f'<a prob="0.9"><b>common w{n % 50}</b><c>{"rare" * (n in rare_at)}</c></a>'
        for n in range(count)
    )


@pytest.fixture
def reads(monkeypatch):
    """The number of blocks fetched, by kind."""
    kinds, get = Counter(), Database.get

    def counted(database, keys):
        kinds.update(key[10:11] for key in keys)
        return get(database, keys)

    monkeypatch.setattr(Database, "get", counted)
    return kinds


def test_a_first_query_reads_one_block_for_a_word_and_one_page_for_a_hit(tmp_path, reads):
    with Index.open(tmp_path, writable=True) as index:
        put(index, {"d": f"<r>{records(30_000, {5, 20_000})}</r>"}, segment_bytes=150_000)
        assert index.info().segments > 8
    reads.clear()
    with Index.open(tmp_path) as index:
        assert not reads
        assert index.query(["common", "rare"]).total == 2
    assert (reads[names.WORDS], reads[names.PAGE]) == (2, 2)


def test_ids_are_read_only_for_answers(tmp_path, reads):
    with Index.open(tmp_path, writable=True) as index:
        put(index, {f"d{n}": f"<r><a>w{n}</a></r>" for n in range(3000)})
    reads.clear()
    with Index.open(tmp_path) as index:
        assert (len(index), index.info().elements, reads) == (3000, 6000, {})
        assert list(by_place(index.query(["w1234"]))) == [("d1234", "1.1")]
    assert reads[names.IDS] == 1


def test_lexicons_are_merged_and_shed_the_lists_of_deleted_documents(tmp_path):
    def lexicons():
        return shelves(index._store.parts)

    with Index.open(tmp_path, writable=True) as index:
        for number in range(9):
            put(index, {f"d{number}": f"<r>only{number}{records(40)}</r>"}, segment_bytes=700)
        expected = by_place(index.query(["common", "w7"]))
        assert (len(lexicons()), len(expected)) == (9, 9)
        index.merge_fully()
        (merged,) = lexicons()
        size = merged.size_bytes
        assert by_place(index.query(["common", "w7"])) == expected
        for number in range(5):
            index.delete(f"d{number}")
        assert sum(lexicon.size_bytes for lexicon in lexicons()) < 0.7 * size
    with Index.open(tmp_path) as index:
        index.check()
        assert [word for word, _ in index.words("only")] == [f"only{n}" for n in range(5, 9)]


def test_any_damaged_block_gives_an_error_or_the_right_answer(tmp_path):
    def ask():
        with Index.open(tmp_path) as index:
            return index.query(["common", "rare"], per="a", evidence=True).answers

    with Index.open(tmp_path, writable=True) as index:
        batch = Batch(grain=8)
        for id in "de":
            batch.add(Document(id, id, f"<r>{records(12, {3})}</r>".encode()))
        index.commit(batch)
    expected, rng, refused = ask(), random.Random(0), 0
    database = Database(tmp_path, writable=True)
    for key, block in [*database.items(b"bs"), *database.items(b"cq")]:
        at = rng.randrange(len(block))
        for damaged in (block[:at], block[:at] + bytes([block[at] ^ 4]) + block[at + 1 :]):
            database.commit([(key, damaged)])
            try:
                assert ask() == expected
            except StoreError:
                refused += 1
            with pytest.raises(StoreError, match="damaged"), Index.open(tmp_path) as index:
                index.check()
        database.commit([(key, block)])
    database.close()
    assert len(expected) == 2
    assert refused > 10
