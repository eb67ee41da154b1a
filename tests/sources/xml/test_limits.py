import gzip
import io

import pytest

from prtkq_stream.limits import MAX_TEXT_BYTES
from prtkq_stream.sources.streams import ChunkStream
from tests.sources.xml.parsing import document, inspected, outcome, piped, read

BOMB = "d.xml:1: its entities expand to far more than its own size"


def endless(start, filler, patience=MAX_TEXT_BYTES):
    """A document that fails the test if it is read much past `patience` bytes."""

    def chunks():
        yield start
        for _ in range(patience // len(filler) + 4):
            yield filler
        pytest.fail("read on past the limit")

    return document(lambda: io.BufferedReader(ChunkStream(chunks())))


def laughs(sigil, declare=""):
    levels = (f'<!ENTITY {declare} e{n + 1} "{f"{sigil}e{n};" * 10}">' for n in range(12))
    return f'<!ENTITY {declare} e0 "ha">{"".join(levels)}'


def test_a_12_mb_text_node():
    text = "word " * 2_400_000
    assert inspected(piped(f"<a><b/>{text}</a>"), lambda root: root[0].tail == text)


@pytest.mark.parametrize(
    ("start", "filler", "what"),
    [
        (b"<a>", b"x" * 2**16, "a text node"),
        (b"<a>", b"x" * 2**16 + b"<!-- -->", "a text node"),
        (b"<a><![CDATA[", b"<b/>" * 2**14, "a text node"),
        (b'<a><b c="', b"x" * 2**16, "a tag or comment"),
        (b"<a><!--", b"x" * 2**16, "a tag or comment"),
    ],
    ids=range(5),
)
def test_endless_text_is_refused_at_the_limit(start, filler, what):
    assert outcome(endless(start, filler)) == f"d.xml:1: {what} is past the limit of 64 MiB"


def test_what_entities_add_counts_toward_the_text_limit():
    start = b'<!DOCTYPE a [<!ENTITY e "%b">]><a>' % (b"x" * 2**17)
    source = endless(start, b"x" * 2**16 + b"&e;", patience=MAX_TEXT_BYTES // 2)
    assert outcome(source) == "d.xml:1: a text node is past the limit of 64 MiB"


def test_endless_attributes_and_prologs_are_refused():
    assert "limit of 250,000 attributes" in outcome(endless(b"<a", b' b=""' * 2**14))
    assert "limit of 1 MiB" in outcome(endless(b" ", b"<!-- -->" * 2**14))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_decompressed_bytes(pack):
    content = f"<a>{'x' * 993}</a>"
    assert read(pack(content.encode()), max_bytes=1000) == content
    assert read(pack(content.encode()), max_bytes=999) == (
        "d.xml:1: the document is past the limit of 999 bytes"
    )


def test_a_gzip_bomb():
    bomb = gzip.compress(b"<a>") + gzip.compress(b" " * 2**22) * 2500  # 10 GB
    assert outcome(document(bomb, max_bytes=2**21)).endswith("past the limit of 2 MiB")
    assert outcome(document(bomb)).endswith("past the limit of 64 MiB")


@pytest.mark.parametrize("body", ["<a>&e12;</a>", '<a b="&e12;"/>', "<a>" + "&e4;" * 9000 + "</a>"])
def test_an_entity_bomb(body):
    assert read(f"<!DOCTYPE a [{laughs('&')}]>{body}") == BOMB


def test_a_long_harmless_start_buys_no_bomb():
    start = f'<!DOCTYPE a [<!ENTITY e "{"<b/>" * 1000}">]><a>' + f"<!--{' ' * 2**16}-->" * 100
    assert outcome(piped(start + "&e;" * 5000 + "</a>")) == BOMB


def test_bombs_within_the_dtd(tmp_path):
    (tmp_path / "a.dtd").write_text(laughs("%", "%"))
    assert read('<!DOCTYPE a SYSTEM "a.dtd"><a/>', folder=tmp_path) == BOMB
    assert read(f'<!DOCTYPE a [{laughs("&")}<!ATTLIST a b CDATA "&e12;">]><a/>') == BOMB
    chain = "".join(f'<!ENTITY e{n} "&e{n + 1};">' for n in range(30_000))
    assert read(f'<!DOCTYPE a [{chain}<!ATTLIST a b CDATA "&e0;">]><a/>') == BOMB


def test_an_entity_loop():
    assert "form a loop" in read('<!DOCTYPE a [<!ENTITY e "&f;"><!ENTITY f "&e;">]><a>&e;</a>')
