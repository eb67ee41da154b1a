"""What a power cut leaves of the write-ahead log, and what damage does."""

import shutil

import pytest

from prtkq_stream import Index, StoreError
from prtkq_stream.store.log import sound_lengths
from tests.indexing import put


@pytest.fixture
def crashed(tmp_path):
    """A copy of an index whose commits are all in its log, and that log's size after each."""
    sizes = []
    with Index.open(tmp_path / "live", writable=True) as index:
        (log,) = (tmp_path / "live").glob("*.log")
        for number in range(4):
            # The third spans several of the log's blocks, and the last ends in zeros of its own.
            words = " ".join(f"w{n}" for n in range(9000 if number == 2 else 1))
            put(index, {f"d{number}": f"<r>{words}</r>"})
            sizes.append(log.stat().st_size)
        index.commit(index.batch(), {"offset": bytes(16)})
        sizes.append(log.stat().st_size)
        shutil.copytree(tmp_path / "live", tmp_path / "copy")
    return tmp_path / "copy" / log.name, sizes


@pytest.mark.parametrize("zeros", [0, 3, 7, 4096, 100_000])
@pytest.mark.parametrize("writable", [False, True])
def test_zeros_after_the_last_commit_lose_nothing(crashed, zeros, writable):
    log, _ = crashed
    log.write_bytes(left := log.read_bytes() + bytes(zeros))
    with Index.open(log.parent, writable) as index:
        assert (len(index), index.metadata) == (4, {"offset": bytes(16)})
    assert writable or log.read_bytes() == left


@pytest.mark.parametrize(("whole", "into_next"), [(1, 2), (1, 100), (2, 20), (2, 40_000), (4, 9)])
def test_a_commit_that_turns_to_zeros_is_dropped_and_the_rest_kept(crashed, whole, into_next):
    log, sizes = crashed
    kept = log.read_bytes()[: sizes[whole - 1] + into_next]
    log.write_bytes(kept.ljust(sizes[whole], b"\0"))
    for writable in (False, True, False):
        with Index.open(log.parent, writable) as index:
            assert (index.documents(), index.metadata) == ([f"d{n}" for n in range(whole)], {})
            index.check()


@pytest.mark.parametrize("damage", [b"\xff", bytes(7), bytes(300)])
@pytest.mark.parametrize("offset", [0, 30])
@pytest.mark.parametrize("writable", [False, True])
def test_damage_in_the_middle_is_refused_untouched(crashed, damage, offset, writable):
    log, sizes = crashed
    data = bytearray(log.read_bytes() + bytes(4096))
    data[sizes[0] + offset : sizes[0] + offset + len(damage)] = damage
    log.write_bytes(data)
    with pytest.raises(StoreError, match="damaged"):
        Index.open(log.parent, writable)
    assert log.read_bytes() == data


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_length_that_reaches_past_the_end_hides_no_later_commit(crashed, zeros):
    log, sizes = crashed
    data = bytearray(log.read_bytes() + bytes(zeros))
    data[sizes[2] + 4 : sizes[2] + 6] = (sizes[4] - sizes[2] + 10).to_bytes(2, "little")
    log.write_bytes(data)
    with pytest.raises(StoreError, match="damaged"):
        Index.open(log.parent)


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_commit_cut_short_anywhere_is_not_taken_for_damage(crashed, zeros):
    log, sizes = crashed
    data = log.read_bytes()
    for cut in range(sizes[2], sizes[3]):
        log.write_bytes(data[:cut] + bytes(zeros))
        assert min(sound_lengths(log), default=cut) >= sizes[2]
