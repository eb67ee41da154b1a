import bz2
import gzip
import io
import lzma
import random
import sys
import tarfile
import tempfile
import zipfile

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.discover import find_documents, input_size, listed
from prtkq_stream.sources.options import InputOptions
from tests.sources.detections.reading import attempt, images, refusal, write
from tests.sources.xml.parsing import Pipe

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zst": zstd.compress}
TABLE = "x,y,class,score\n1,2,buoy,0.5\n"
BOMB = b"x,y,class,score\n" + b"\n" * 17 * 2**20


def zipped(files, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return out.getvalue()


def tarred(files):
    """A pair stands for a link: its type and its target."""
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, content in files.items():
            info = tarfile.TarInfo(name)
            if isinstance(content, tuple):
                (info.type, info.linkname), content = content, b""
            data = content.encode() if isinstance(content, str) else content
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return out.getvalue()


PACKERS = {
    "zip": zipped,
    "bzip2.zip": lambda files: zipped(files, zipfile.ZIP_BZIP2),
    "tar": tarred,
    **{f"tar.{name}": lambda f, pack=pack: pack(tarred(f)) for name, pack in COMPRESSORS.items()},
}
every_packer = pytest.mark.parametrize(("suffix", "pack"), PACKERS.items(), ids=PACKERS)
every_compressor = pytest.mark.parametrize(("suffix", "pack"), COMPRESSORS.items(), ids=COMPRESSORS)
zip_and_tar = pytest.mark.parametrize("pack", [zipped, PACKERS["tar.gz"]], ids=["zip", "tar"])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@every_compressor
def test_a_compressed_file_reads_as_the_plain_one(suffix, pack, tmp_path):
    in_frames = pack(TABLE[:9].encode()) + pack(TABLE[9:].encode())
    write(tmp_path, {f"t.csv.{suffix}": in_frames, f"a.xml.{suffix}": pack(b"<a/>")})
    assert images(f"t.csv.{suffix}", id="t") == images(TABLE.encode(), id="t")
    assert attempt(Pipe(pack(b"<a/>"), 3), id="a")[0]["a"].tag == "a"
    assert list(images(f"a.xml.{suffix}")) == [f"a.xml.{suffix}"]


@every_compressor
def test_a_damaged_later_frame_is_not_taken_for_the_end(suffix, pack):
    second = pack(b"3,4,wreck,0.5\n" * 9)
    for damaged in (second[:-5], second[:4] + b"?" * 30):
        assert "damaged" in refusal(pack(TABLE.encode()) + damaged, id="t")


@every_packer
def test_an_archive_reads_as_a_folder(suffix, pack, tmp_path, caplog):
    files = {"d/b.xml": "<b/>", "d/a.xml.gz": gzip.compress(b"<a/>"), "d/t.csv": TABLE}
    content = pack(files | dict.fromkeys(["README", "d/a.jpg", "__MACOSX/d/._b.xml"], "?"))
    write(tmp_path, {f"x.{suffix}": content})
    found = images(f"x.{suffix}")
    assert list(found)[:2] == [f"x.{suffix}/d/a.xml.gz", f"x.{suffix}/d/b.xml"]
    assert list(found.values())[2:] == [[("buoy", 0.5, "1 2 1 2")]]
    assert list(images(Pipe(content)))[:2] == ["d/a.xml.gz", "d/b.xml"]
    assert caplog.messages == []


@zip_and_tar
def test_members_are_never_unpacked_by_their_paths(pack, tmp_path, monkeypatch):
    (tmp_path / "a/b").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "a/b")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "a/b"))
    files = dict.fromkeys(["../../up.shp", "../../up.DBF", f"{tmp_path}/top.xml"], "<a/>")
    with listed([pack(files)]) as (layer, _), layer.on_disk(".dbf", ".prj") as path:
        assert path.with_suffix(".dbf").read_text() == path.read_text() == "<a/>"
        assert {file.parent for file in tmp_path.rglob("*.*")} == {path.parent}
    assert not list(tmp_path.rglob("*.*"))


def test_links_in_a_tar_reach_nothing_outside_it(tmp_path, caplog):
    secret = str(write(tmp_path, {"secret.xml": "<secret/>"}))
    links = {"b.xml": (tarfile.LNKTYPE, "a.xml"), "c.xml": (tarfile.SYMTYPE, secret)}
    content = tarred({"a.xml": "<a/>", **links, "d.xml": (tarfile.LNKTYPE, secret)})
    assert {id: root.tag for id, root in attempt(content)[0].items()} == {
        "a.xml": "a",
        "b.xml": "a",
    }
    assert [message[:5] for message in caplog.messages] == ["c.xml", "d.xml"]


@zip_and_tar
def test_a_dtd_is_found_in_the_archive_alone(pack, tmp_path, index):
    xml, dtd = '<!DOCTYPE a SYSTEM "a.dtd"><a>&e;</a>', '<!ENTITY e "ship">'
    index.add(pack({"d/a.xml": xml, "d/a.dtd": dtd}))
    assert index.query(["ship"]).total == 1
    write(tmp_path, {"a.dtd": dtd, "x.zip": pack({"a.xml": xml})})
    with pytest.raises(DocumentError, match="unknown entity"):
        index.add("x.zip")


def test_archives_in_folders_and_in_archives(tmp_path, caplog):
    inner = zipped({"a.xml": "<a/>"})
    files = {"outer.tar": tarred({"inner.zip": inner}), "weights.npz": inner}
    write(
        tmp_path / "d",
        files | {"copy.zip": inner, "copy/a.xml": "<a/>", "pictures.zip": zipped({"a.png": ""})},
    )
    assert list(images("d")) == ["d/copy/a.xml", "d/outer.tar/inner.zip/a.xml"]
    skipped = [message.partition(":")[0] for message in caplog.messages]
    assert skipped == ["d/copy.zip", "d/pictures.zip", "d/weights.npz"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({}), "holds no data files"),
        (zipped({"notes.txt": "some words"}), "no documents were found"),
        (zipped({"[Content_Types].xml": "<a/>"}), "office document"),
        (zipped({"a.xml": "<a/>"})[:-9], "damaged zip"),
        (zipped({"a.xml": "<a/>"}, zipfile.ZIP_STORED).replace(b"<a/>", b"<b/>"), "damaged zip"),
        (zipped({"a.xml": "<a/>"}).replace(b"\x14\0\0\0\x08", b"\x14\0\1\0\x08"), "encrypted"),
        (tarred({"a.xml": "<a/>", "b.xml": "<b/>"})[:1024], "cut short"),
        (tarred({"a.xml": "<a/>", "b.xml": "<b/>"}).replace(b"b.xml", b"c.xml"), "bad header"),
        (tarred({"a.xml": "<a/>"}) * 2, "more follows its end"),
        (gzip.compress(tarred({"a.xml": "<a/>"}))[:-8] + bytes(8), "damaged gzip"),
        (zipped({"a.zip": zipped({"a.zip": zipped({"a.zip": zipped({})})})}), "nest past"),
        (b"7z\xbc\xaf\x27\x1c", "unpack it first"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    "pack",
    [
        zstd.compress,
        lambda bomb: zipped({"t.csv": bomb}),
        lambda bomb: zstd.compress(tarred({"t.csv": bomb})),
        lambda bomb: tarred({"t.csv.zst": zstd.compress(bomb)}),
    ],
    ids=["zstd", "zip", "tar", "inside"],
)
def test_bombs_are_stopped(pack):
    assert "expands more than 100-fold" in refusal(pack(BOMB), id="t")


def test_members_share_one_allowance():
    member = zstd.compress(b"<a>" + b" " * 6 * 2**20 + b"</a>")
    with listed([tarred({f"{n}.xml.zst": member for n in range(3)})]) as (a, b, c):
        assert len(a.open().read()) == len(a.open().read()) == len(b.open().read())
        with pytest.raises(DocumentError, match="expands"):
            c.open().read()


def test_a_zip_that_understates_a_size_is_not_believed():
    content = zipped({"a.xml": "<a>" + " " * 99_993 + "</a>"}, zipfile.ZIP_BZIP2)
    lying = content.replace((100_000).to_bytes(4, "little"), (9).to_bytes(4, "little"))
    assert "damaged zip" in refusal(lying)


@zip_and_tar
def test_many_members_are_read_in_one_pass(pack):
    class Counted(io.BytesIO):
        taken = 0

        def read(self, size=-1):
            self.taken += len(chunk := super().read(size))
            return chunk

    def cost(count):
        chance = random.Random(0)
        names = chance.sample(range(count), count)
        stream = Counted(pack({f"{n}.xml": f"<a>{chance.randbytes(400).hex()}</a>" for n in names}))
        assert len(images(stream)) == count
        return stream.taken

    assert cost(600) < 4 * cost(200)


@zip_and_tar
def test_progress_reaches_the_size(pack, tmp_path):
    write(tmp_path, {"x": pack({"a.xml": "<a/>", "b.png": "..", "t.csv": TABLE, "e.xml": ""})})
    steps = []
    list(find_documents(["x"], InputOptions(), steps.append))
    assert sum(steps) == input_size(["x"])


@every_packer
def test_fuzzing_gives_the_right_documents_or_our_own_error(suffix, pack):
    chance, sound = random.Random(suffix), pack({"a.xml": "<a>ship</a>", "d/b.xml": "<b>ship</b>"})
    refused = 0
    for _ in range(100):
        content = bytearray(sound)
        for _ in range(chance.randint(1, 3)):
            content[chance.randrange(min(len(content), 2048))] = chance.choice(b"\0\1\x7f\xff7")
        found = list(find_documents([bytes(content)], InputOptions(format="pxml")))
        refused += any(isinstance(each, DocumentError) for each in found)
        if suffix not in ("tar", "tar.zst"):  # these have no checksum of what members hold
            assert all(
                b">ship<" in each.content for each in found if not isinstance(each, DocumentError)
            )
    assert refused > 20
