import io
from datetime import UTC, datetime

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.document import META_NAMESPACE
from prtkq_stream.sources.metadata import checked_meta
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.sources.xml.portable import needs_rewriting, write_portable
from tests.sources.detections.reading import refusal, write
from tests.sources.ocr.samples import SAMPLES

META = {"sensor": 'wv3 <"é">\n&co', "time": "2026-03-01", "pixel-size": "0.3"}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def metas(*sources, **options):
    return {found.id: found.meta for found in find_documents(sources, InputOptions(**options))}


@pytest.mark.parametrize(
    "text",
    [
        "<r>ship</r>",
        f'<r xmlns:x="{META_NAMESPACE}" x:sensor="old" sensor="own">ship</r>',
        '<r xmlns:prtkq="urn:other">ship</r>',
        "<r>" + f"<a>{'ship ' * 1000}</a>" * 300 + "</r>",
        dict(SAMPLES)["tesseract"],
        "x,y,class,score\n1,2,ship,0.5\n",
    ],
    ids=["plain", "own", "prefix", "streamed", "ocr", "detections"],
)
def test_meta_is_on_the_root_whether_indexed_or_rewritten(index, text):
    index.add(text.encode(), "direct", meta=META)
    for document in find_documents([text.encode()], InputOptions(id="d", meta=META)):
        assert needs_rewriting(document)
        write_portable(document, out := io.BytesIO())
    index.add(out.getvalue(), "rewritten")
    assert sorted(index.documents(where=META)) == ["direct", "rewritten"]
    assert index.query(["wv3|2026|sensor|old"], 0.01).total == 0


def test_values_are_spelled_as_text():
    given = {
        "time": datetime(2026, 3, 1, tzinfo=UTC),
        "pixel-size": "0,3",
        "n": 2,
        "ok": True,
        "x": None,
    }
    spelled = {"time": "2026-03-01T00:00:00+00:00", "pixel-size": "0.3", "n": "2", "ok": "true"}
    assert checked_meta(given, "m") == spelled


@pytest.mark.parametrize(
    ("meta", "cause"),
    [
        (["a"], "meta maps keys to values"),
        *(
            ({key: "v"}, "cannot be a key; a key starts")
            for key in ("a b", "1a", "m:a", "{u}a", "", 1)
        ),
        *(({key: "v"}, "cannot be a key, since") for key in ("document", "bbox", "tag-words")),
        ({"time": "01/03/2026"}, "'01/03/2026' is no ISO 8601 time"),
        *(
            ({"pixel-size": v}, "not a number of metres")
            for v in (0, -1, "nan", "30cm", "1,500", True)
        ),
        ({"a": "\0"}, "which XML cannot hold"),
        ({"a": [1]}, "is a list, not text"),
    ],
)
def test_bad_meta(meta, cause):
    with pytest.raises(DocumentError, match=f"^origin: .*{cause}"):
        checked_meta(meta, "origin")


@pytest.mark.parametrize(
    "table",
    [
        "id,sensor,pixel-size\na.xml,wv3,0.3\nb.xml,,\n",
        "Flights\n\nid;sensor;pixel-size;\r\n a.xml ;wv3;0,3;\r\n;;;\r\nb.xml\r\n",
        'sep=|\nid|"sensor"|pixel-size\na.xml|"wv3"|0.3\nb.xml||\na.xml|wv3|0.3\n',
        "\tsensor\tpixel-size\na.xml\twv3\t0.3\nb.xml\n".encode("utf-16"),
    ],
    ids=range(4),
)
def test_a_cell_outranks_the_flag(tmp_path, table, caplog):
    write(tmp_path, {"a.xml": "<a/>", "b.xml": "<b/>", "t.csv": table})
    assert metas("a.xml", "b.xml", meta=["sensor=any"], meta_table="t.csv") == {
        "a.xml": {"sensor": "wv3", "pixel-size": "0.3"},
        "b.xml": {"sensor": "any"},
    }
    assert caplog.messages == []


def test_a_table_may_lie_among_the_data(tmp_path, caplog):
    write(tmp_path / "d", {"a.xml": "<a/>", "t.csv": "image,x,y,class\nd/a.xml,1,2,port\n"})
    assert list(metas("d", meta_table="./d/t.csv")) == ["d/a.xml"]
    assert caplog.messages == []


def test_ids_and_keys_that_miss_are_told(tmp_path, caplog):
    write(tmp_path, {"a.xml": "<a/>", "t.csv": "id,pixel_size\na,1\nb,2\n"})
    assert metas("a.xml", meta_table="t.csv") == {"a.xml": None}
    assert caplog.messages == [
        "the key 'pixel_size' is only a label; spell it 'pixel-size' for it to count",
        "t.csv: no document that was read has the id 'a', or 1 more",
        "t.csv: its first column lacks the id 'a.xml'",
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "t.csv: the table needs a header"),
        ("id,a b\n", "t.csv: 'a b' cannot be a key"),
        ("id,a,a\n", "t.csv:1: two columns are named 'a'"),
        ("id,time\na,2026\nb,May\n", "t.csv:3: the time 'May' is no"),
        ("id,a\nx,1\nx,2\n", "t.csv:3: the id 'x' has another row, at t.csv:2"),
        ("id,a\nx,1,5\n", "t.csv:2: a cell has no key"),
        ("id,a\n,1\n", "t.csv:2: the first cell"),
        ('id,a\nx,"1\n', "t.csv:2: malformed CSV"),
        (b"id,a\nx,\xe9\n", "t.csv:2: the bytes are not valid UTF-8"),
    ],
)
def test_a_bad_table_stops_the_run(tmp_path, table, message):
    write(tmp_path, {"t.csv": table})
    assert refusal(b"<a/>", id="a", meta_table="t.csv").startswith(message)
