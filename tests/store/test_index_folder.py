"""Opening, sharing, checking and copying an index, and what a crash or damage leaves."""

import os
import random
import subprocess
import sys
import tarfile
from contextlib import suppress
from pathlib import Path

import pytest

from prtkq_stream import DocumentError, Index, StoreError
from prtkq_stream.sources.document import Document
from prtkq_stream.store import catalog
from prtkq_stream.store.database import Database
from tests.indexing import by_place, put


def noise(seed, words):
    rng = random.Random(seed)
    return "<r>" + "".join(f"<a>{rng.getrandbits(64):x}</a>" for _ in range(words)) + "</r>"


def test_a_second_writer_is_refused_but_a_reader_is_not(tmp_path):
    with Index.open(tmp_path, writable=True) as writer:
        writer.add(b"<r>first</r>", id="a")
        with pytest.raises(StoreError, match="another writer"):
            Index.open(tmp_path, writable=True)
        with Index.open(tmp_path) as reader:
            writer.add(b"<r>second</r>", id="a")
            assert reader.query(["first"]).total == 1
            reader.refresh()
            assert reader.query(["second"]).total == 1
            with pytest.raises(StoreError, match="read-only"):
                reader.add(b"<r/>", id="b")
    with pytest.raises(StoreError, match="closed"):
        writer.query(["second"])


def test_a_reader_writes_nothing(tmp_path):
    with Index.open(tmp_path, writable=True) as writer:
        writer.add(b"<r>x</r>", id="a")
    before = {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()}
    with Index.open(tmp_path) as reader:
        assert reader.query(["x"]).total == 1
    assert {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("writable", [False, True])
@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.txt", "mine", "not a prtkq index"),
        ("PRTKQ", "prtkq index, format 3\n", "format 3, newer than"),
        ("PRTKQ", "", "damaged"),
    ],
)
def test_a_foreign_folder_is_refused_untouched(tmp_path, writable, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(StoreError, match=message):
        Index.open(tmp_path, writable)
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


def test_a_reader_creates_no_index(tmp_path):
    with pytest.raises(StoreError, match="no index here"):
        Index.open(tmp_path / "absent")
    assert not (tmp_path / "absent").exists()


def test_a_backup_is_one_state_with_its_metadata(index, tmp_path):
    put(index, {"small": "<r>x</r>", "gone": "<r>x</r>", "other": "<r>y</r>", "more": "<r>y</r>"})
    put(index, {"sliced": "<r>" + "<a>x</a>" * 50 + "</r>"}, segment_bytes=100)
    batch = index.batch()
    batch.delete("gone")
    index.commit(batch, {"offset": b"7"})
    expected = by_place(index.query(["x"]))
    with Index.open(tmp_path / "test.idx") as reader:
        index.delete("sliced")
        reader.backup(tmp_path / "copy")
        with pytest.raises(StoreError, match="new or empty folder"):
            reader.backup(tmp_path / "copy")
    with Index.open(tmp_path / "copy", writable=True) as copy:
        copy.check()
        assert (by_place(copy.query(["x"])), copy.metadata) == (expected, {"offset": b"7"})


def test_a_flipped_bit_is_reported(tmp_path):
    with Index.open(tmp_path, writable=True) as index:
        put(index, {"d": noise(0, 5000)})
    table = max(tmp_path.glob("*.sst"), key=lambda file: file.stat().st_size)
    damaged = bytearray(table.read_bytes())
    damaged[len(damaged) // 3] ^= 1
    table.write_bytes(damaged)
    with pytest.raises(StoreError, match="damaged"), Index.open(tmp_path) as index:
        index.check()


@pytest.mark.parametrize("replacement", [None, b""])
def test_a_lost_or_altered_list_is_reported(tmp_path, replacement):
    with Index.open(tmp_path, writable=True) as index:
        put(index, {"d": "<r>x</r>"})
    database = Database(tmp_path, writable=True)
    database.commit([(catalog.block_prefix(2) + b"w\0\0\0\0", replacement)])
    database.close()
    with pytest.raises(StoreError, match="damaged"), Index.open(tmp_path) as index:
        index.check()


def test_a_writer_killed_mid_document_leaves_the_old_version_and_no_litter(tmp_path):
    (tmp_path / "big.xml").write_text(noise(0, 100_000))
    script = """if True:
        import os, sys
        from prtkq_stream import Index
        from prtkq_stream.sources.document import Document
        index = Index.open(sys.argv[1] + "/i", writable=True)
        index.add(b"<r>old</r>", id="d")
        batch = index.batch(500_000)
        batch.add(Document("d", "d", lambda: open(sys.argv[1] + "/big.xml", "rb")))
        batch.seal()
        os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == -9
    with Index.open(tmp_path / "i", writable=True) as index:
        assert index.info().size_bytes > 2_000_000
        assert index.query(["old"]).total == 1
        index.merge()
        assert index.info().size_bytes < 500_000


def test_space_comes_back_from_replaced_and_rejected_documents(index):
    for seed in range(12):
        index.add(noise(seed, 20_000).encode(), id="d")
    with pytest.raises(DocumentError):
        put(index, {"d": noise(0, 100_000) + "junk"}, segment_bytes=300_000)
    index.merge()
    assert index.info().size_bytes < 3_000_000


def test_small_commits_are_merged_into_few_segments(index):
    for number in range(200):
        index.add(b"<r>x</r>", id=str(number))
    assert index.info().segments < 10
    assert (index.query(["x"]).total, index.info().elements) == (200, 200)


def test_an_index_of_format_1_opens_whole(tmp_path):
    """The archive must never be made again: it stands for the indexes that users have."""
    with tarfile.open(Path(__file__).with_name("format-1.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with Index.open(tmp_path / "format-1.idx", writable=True) as index:
        index.check()
        assert index.documents() == ["packed", "sliced", "words"]
        assert index.metadata == {"offset": b"42"}
        assert by_place(index.query(["hazard", "building"], 0.4)) == {
            ("packed", "1"): 0.44,
            ("sliced", "1"): 0.44,
        }
        (answer,) = index.query(["zurich", "北京", "cargo truck"]).answers
        assert (answer.path, answer.attributes) == ("/*[1][local-name()='r']", {"kind": "cargo"})
        index.add(b"<r>hazard building</r>", id="sliced")
        assert index.query(["hazard", "building"], 0.9).total == 1


def test_an_interrupt_just_after_the_synced_write_damages_nothing(tmp_path, monkeypatch):
    commit = Database.commit

    def interrupted(database, changes):
        commit(database, changes)
        raise KeyboardInterrupt

    with Index.open(tmp_path, writable=True) as index:
        index.add(b"<r>old</r>", id="d")
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(Database, "commit", interrupted)
            index.add(b"<r>new</r>", id="d")
        for write in (index.merge, lambda: index.add(b"<r/>", id="e")):
            with pytest.raises(StoreError, match="interrupted"):
                write()
    with Index.open(tmp_path) as index:
        index.check()
        assert index.query(["new"]).total == 1


def test_a_batch_that_spilled_to_one_index_is_refused_by_another(index, tmp_path):
    batch = index.batch(20)
    batch.add(Document("d", "d", noise(0, 10).encode()))
    other = Index.open(tmp_path / "other", writable=True)
    with other, pytest.raises(StoreError, match="another index"):
        other.commit(batch)


def test_a_writer_that_is_dropped_lets_go(tmp_path):
    Index.open(tmp_path, writable=True).add(b"<r/>", id="d")
    with Index.open(tmp_path, writable=True) as index:
        assert "d" in index


def test_no_cache_gives_the_same_answers(index, tmp_path):
    put(index, {"d": "<r>" + "<lake><b>x</b></lake>" * 300 + "</r>"}, segment_bytes=500)
    with Index.open(tmp_path / "test.idx", cache_bytes=0) as uncached:
        answers = uncached.query(["lake", "x"], limit=0).answers
    assert answers == index.query(["lake", "x"], limit=0).answers
    assert {answer.snippet for answer in answers} == {"… <lake> … x …"}


@pytest.mark.parametrize("records", [1, 40_000])
def test_an_index_being_queried_takes_segments_small_and_large(index, records):
    assert index.query(["ship"]).total == 0
    index.add(b"<r>" + b"<a>ship at anchor</a>" * records + b"</r>", id="d")
    assert index.query(["ship"]).total == records
