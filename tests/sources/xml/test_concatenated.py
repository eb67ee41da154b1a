import gzip

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.xml import concatenated
from prtkq_stream.sources.xml.concatenated import split_documents
from tests.sources.xml.parsing import outcome, piped

FIRST = '<a b="/>"><a/><!-- </a> --><![CDATA[</a>]]><?p </a>?></a>'
THREE = f"""{FIRST}
<!-- between -->
<?xml version="1.0"?>
<!DOCTYPE b [<!ENTITY e "</b><b>"><!-- ' -->]><b>é</b>\ufeff<c/>
"""
SPLIT = {"d": '<a b="/&gt;"><a/>&lt;/a&gt;</a>', "d#2": "<b>é</b>", "d#3": "<c/>"}
LARGE = f"<a>{'<b>text</b>' * 120_000}</a>"


def split(content, step=2**16):
    return {part.id: outcome(part) for part in split_documents(piped(content, step))}


@pytest.mark.parametrize("small", [2**20, 8])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
def test_the_same_documents_at_every_chunk_size(codec, small, monkeypatch):
    monkeypatch.setattr(concatenated, "SMALL_BYTES", small)
    content = THREE.encode(codec)
    for step in range(1, len(content)):
        assert split(content, step) == SPLIT


def test_each_has_its_own_encoding_and_gzip_member():
    latin = '<?xml version="1.0" encoding="latin1"?><a>é</a>'.encode("latin-1")
    content = gzip.compress(latin) + gzip.compress("<a>ü</a>".encode())
    assert split(content) == {"d": "<a>é</a>", "d#2": "<a>ü</a>"}


def test_a_bad_document_spares_the_others():
    found = split("<a/>\n<a>\n&nope;</a>\n<c/>")
    assert found.pop("d#2").startswith("d.xml#2:2: unknown entity &nope;")
    assert found == {"d": "<a/>", "d#3": "<c/>"}


@pytest.mark.parametrize("content", ["<r><a></a></a><b/><c/></r>", "<a/> junk <b/>", "<a><a/>", ""])
def test_a_broken_document_is_not_passed_off_as_several(content):
    (message,) = split(content).values()
    assert message.startswith("d.xml:1: ")


def test_large_documents_stream_and_may_be_skipped():
    assert split(LARGE + "<c/>" + LARGE) == {"d": LARGE, "d#2": "<c/>", "d#3": LARGE}
    skipped, last = split_documents(piped(LARGE + "<c/>"))
    assert outcome(last) == "<c/>"
    with pytest.raises(RuntimeError, match="only once"):
        outcome(skipped)


def test_truncated_gzip_is_one_error_after_the_sound_documents():
    packed = gzip.compress(b"<c/>" + LARGE.encode()[:500_000])
    first, error = split_documents(piped(packed[:-20]))
    assert outcome(first) == "<c/>"
    assert isinstance(error, DocumentError)
    assert str(error) == "d.xml#2:1: the gzip data is truncated"
    assert split(gzip.compress(LARGE.encode())[:-20]) == {
        "d": "d.xml:1: the gzip data is truncated"
    }
