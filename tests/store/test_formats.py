"""The archives stand for the indexes that users have, and must never be made again.

The `killed` ones are of a writer that died with commits in its log. They hold deletions, metadata,
detections, a sliced map, and the answers that their own release gave.
"""

import json
import resource
import shutil
import subprocess
import sys
import tarfile
from contextlib import closing
from itertools import count
from pathlib import Path

import msgpack
import pytest

from prtkq_stream import Index, StoreError
from prtkq_stream.build.batch import Batch
from prtkq_stream.sources.document import Document
from prtkq_stream.store.database import Database

PRTKQ = [sys.executable, "-m", "prtkq_stream"]
METADATA = {"kafka.state": b"positions", "kafka.outbox": bytes(range(256))}
DIE_AT_A_STEP = """
import itertools, os, sys
from prtkq_stream import Index
steps = itertools.count()
def watch(event, arguments):
    if event in ("os.remove", "os.link", "os.rename", "os.mkdir", "os.rmdir"):
        if sys.argv[1] in str(arguments) and next(steps) == int(sys.argv[2]):
            os.kill(os.getpid(), 9)
sys.addaudithook(watch)
Index.open(sys.argv[1], writable=True).close()
"""


def unpack(name, folder):
    shutil.rmtree(folder / "index", ignore_errors=True)
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.gz")) as archive:
        archive.extractall(folder, filter="data")
    return folder / "index"


@pytest.fixture
def old(tmp_path):
    return unpack("format-1-killed", tmp_path)


def files_of(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def assert_whole(path, writable=False):
    expected = json.loads((path.parent / "expected.json").read_text())
    with Index.open(path, writable) as index:
        index.check()
        assert (index.documents(), index.metadata) == (expected["documents"], METADATA)
        assert index.info().elements == expected["elements"]
        for query in expected["queries"]:
            found = index.query(query["keywords"], query["threshold"], limit=0).answers
            answers = [[a.document, a.dewey, round(a.probability, 9), a.snippet] for a in found]
            assert answers == query["answers"] != []
        (best,) = index.query(["ship", "storage-tank"], 0.9, within=100).answers
        assert (best.document, best.probability) == ("north-quay", pytest.approx(0.95 * 0.97))
        assert index.query(["ship", "harbor"], within=10, where={"document": "map"}).total > 20
        return index.info().format_version


def test_a_reader_changes_nothing_and_says_how_to_upgrade(old, caplog):
    before = files_of(old)
    assert assert_whole(old) == 1
    assert files_of(old) == before
    assert f"prtkq upgrade --index {old}" in caplog.text


@pytest.mark.parametrize("writable", [False, True])
def test_format_2_opens_whole(tmp_path, writable):
    assert assert_whole(unpack("format-2-killed", tmp_path), writable) == 2


def test_a_writer_upgrades_and_a_reader_follows(old):
    (old / "notes.txt").write_text("mine")
    with Index.open(old) as reader:
        assert assert_whole(old, writable=True) == assert_whole(old) == 2
        with Index.open(old, writable=True) as writer:
            writer.delete("map")
            writer.add(b"<r>fresh</r>", id="note-5")
        assert "map" in reader and reader.query(["word5"]).total == 1
        reader.refresh()
        assert "map" not in reader and reader.query(["word5"]).total == 0
    assert (old / "notes.txt").read_text() == "mine"
    assert not any(file.is_dir() for file in old.iterdir())


def test_a_kill_at_any_step_leaves_it_whole(tmp_path):
    versions = []
    for step in count(0, 2):
        old = unpack("format-1-killed", tmp_path)
        before = files_of(old)
        dying = subprocess.run([sys.executable, "-c", DIE_AT_A_STEP, old, str(step)], check=False)
        if dying.returncode != -9:
            break
        versions.append(assert_whole(old))
        if versions[-1] == 1:
            assert all((old / name).read_bytes() == content for name, content in before.items())
        assert assert_whole(old, writable=True) == 2
        assert not any(file.is_dir() for file in old.iterdir())
    assert dying.returncode == 0
    assert versions.count(1) >= 2 and versions.count(2) >= 8


@pytest.mark.parametrize("room", [10, 2_000, 12_000])
def test_a_full_disk_leaves_it_as_it_was(old, room):
    before = files_of(old)
    outcome = subprocess.run(
        [*PRTKQ, "upgrade", "--index", old],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert outcome.returncode == 1
    assert outcome.stderr.splitlines()[-1].startswith("error: ")
    assert files_of(old) == before


def test_damage_is_refused_and_not_carried_over(old):
    table = max(old.glob("*.sst"), key=lambda file: file.stat().st_size)
    table.write_bytes(b"\xff" * 50 + table.read_bytes()[50:])
    before = files_of(old)
    for writable in (False, True):
        with pytest.raises(StoreError, match="damaged"):
            Index.open(old, writable)
    assert files_of(old) == before


def test_a_large_sliced_document_is_upgraded(tmp_path, index):
    """Too large to commit, so written here with format 1's keys, but without its lists."""
    row = '<a prob="0.5">ship {0} {1}</a><mux><b prob="0.4">tank</b><b prob="0.5">{0}</b></mux>'
    rows = "".join(f"<c>{row.format(n, 'ballast ' * 40)}</c>" for n in range(50_000))
    batch = Batch()
    batch.add(Document("large", "large", f'<r><all prob="0.9">{rows}</all></r>'.encode()))
    batch.seal()
    ((part, _),) = batch.parts
    assert len(part.segments) > 2
    changes, layouts = [], []
    for number, segment in enumerate(part.segments, 1):
        prefix, (structure, content) = b"b" + number.to_bytes(8), segment.node_stream()
        pieces = [content[at : at + 2**14] for at in range(0, len(content), 2**14)]
        changes += [(prefix + b"c" + n.to_bytes(4), piece) for n, piece in enumerate(pieces)]
        changes.append((prefix + b"s", structure))
        layouts.append([number, len(pieces), 0, len(structure) + len(content)])
    record = {"segments": layouts, "elements": part.elements, "id": "large", "rows": part.rows}
    with closing(Database(tmp_path / "old", writable=True)) as database:
        database.commit([*changes, (b"cp" + (1).to_bytes(8), msgpack.packb(record))])
    (tmp_path / "old/PRTKQ").write_text("prtkq index, format 1\n")
    index.commit(batch)
    with Index.open(tmp_path / "old", writable=True) as upgraded:
        upgraded.check()
        for keywords, total in [(["ship", "tank"], 50_000), (["3", "49999"], 1)]:
            found, expected = (each.query(keywords, 0.1) for each in (upgraded, index))
            assert (found.total, found.answers) == (total, expected.answers)


def test_the_command_upgrades_but_creates_nothing(old):
    done = subprocess.run([*PRTKQ, "upgrade", "--index", old], capture_output=True, text=True)
    assert (done.stdout, "upgrading from format 1" in done.stderr) == (
        "The index has format 2.\n",
        True,
    )
    missing = subprocess.run([*PRTKQ, "upgrade", "--index", old / "none"], capture_output=True)
    assert missing.returncode == 1 and not (old / "none").exists()
