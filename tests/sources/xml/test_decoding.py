import codecs
import gzip

import pytest

from tests.sources.xml.parsing import read

BODY = "<a>crème brûlée, œuf</a>"


def declared(label, body=BODY):
    return f'<?xml version="1.0" encoding="{label}"?>\n{body}'


@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("text", [BODY, declared("UTF-16"), "\r\n\n" + declared("UTF-8")])
def test_unicode_is_recognised_whatever_is_declared(codec, mark, text):
    assert read((mark + text).encode(codec)) == BODY


@pytest.mark.parametrize(
    ("label", "codec", "words"),
    [
        ("ISO-8859-1", "latin-1", "Müller \x81"),
        ("ISO-8859-1", "cp1252", "œuf – Škoda"),
        ("iso-8859-2", "iso8859-2", "Łódź"),
        ("windows-1251", "cp1251", "Москва"),
        ("KOI8-R", "koi8-r", "Москва"),
        ("GB2312", "gbk", "朱镕基"),
        ("Big5", "big5", "臺灣"),
        ("Shift_JIS", "cp932", "東京①"),
        ("ISO-2022-JP", "iso2022-jp", "七月の東京"),
        ("US-ASCII", "utf-8", "café"),
    ],
)
def test_a_declared_code_page(label, codec, words, caplog):
    assert read(declared(label, f"<a>{words}</a>").encode(codec)) == f"<a>{words}</a>"
    assert not caplog.messages


@pytest.mark.parametrize("padding", [0, 300_000])
@pytest.mark.parametrize(
    ("label", "words"), [("ISO-8859-1", "café"), ("cp1251", "Москва"), ("GBK", "北京大学")]
)
def test_utf8_declared_as_a_code_page_is_read_with_a_warning(label, words, padding, caplog):
    body = f"<a>{' ' * padding}{words}</a>"
    assert read(declared(label, body)) == body
    assert caplog.messages[0] == f"d.xml: declared as {label}, but is UTF-8 and was read as such"


@pytest.mark.parametrize(("codec", "words"), [("latin-1", "CAFÉ\xa0!"), ("gbk", "茅")])
def test_bytes_valid_both_ways_need_the_users_word(codec, words):
    content = declared(codec, f"<a>{words}</a>").encode(codec)
    assert read(content).startswith(f"d.xml:2: declared as {codec}, but it may be UTF-8")
    assert read(content, encoding=codec) == f"<a>{words}</a>"


@pytest.mark.parametrize("text", ["<a>\n\ncafé</a>", declared("UTF-8", '<a>\n<b c="é"/></a>')])
def test_a_code_page_is_never_guessed(text):
    assert read(text.encode("cp1252")) == (
        "d.xml:3: the bytes are not valid UTF-8; "
        "name its encoding with --encoding, such as --encoding cp1252"
    )
    assert "é" in read(text.encode("cp1252"), encoding="cp1252")


def test_a_byte_that_the_code_page_lacks_is_located():
    content = declared("windows-1251", "<a>\nМосква\n").encode("cp1251") + b"\x98</a>"
    assert read(content).startswith("d.xml:4: the bytes are not valid cp1251; name its encoding")


def test_a_byte_order_mark_outranks_the_flag():
    assert read(codecs.BOM_UTF8 + BODY.encode(), encoding="cp1251") == BODY


@pytest.mark.parametrize("label", ["klingon", "zlib", "rot13", "undefined"])
def test_an_unknown_encoding(label):
    assert read(declared(label)).startswith(f"d.xml:1: unknown encoding '{label}'")


def test_gzip_of_several_members_may_part_a_letter():
    content = BODY.encode("utf-16")
    assert read(gzip.compress(content[:11]) + gzip.compress(content[11:])) == BODY


def test_damaged_gzip():
    packed = gzip.compress(BODY.encode())
    for size in range(2, len(packed)):
        assert read(packed[:size]) == "d.xml:1: the gzip data is truncated"
    assert "gzip data is damaged: CRC" in read(packed[:-8] + bytes(4) + packed[-4:])
    assert "gzip data is damaged" in read(packed + b"junk")
