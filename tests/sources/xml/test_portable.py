import io

import pytest
from lxml import etree

from prtkq_stream.sources.document import META_NAMESPACE, Dialect
from prtkq_stream.sources.xml.concatenated import split_documents
from prtkq_stream.sources.xml.portable import needs_rewriting, write_portable
from tests.sources.xml.parsing import document, outcome, piped

NESTED = """<?xml version="1.0" encoding="latin1"?><!DOCTYPE a SYSTEM "a.dtd">
<a xmlns="urn:a" t="&press; />">one&#13;<p:b xmlns:p="urn:p" p:q='"'>two<c xmlns="">é<d/>&lt;<d>
<e>x</e>y<e/></d>z</c>]]&gt;<c/></p:b>three<f><f><f>&press;</f></f></f>four</a>""".encode("latin-1")


def portable(source):
    out = io.BytesIO()
    write_portable(source, out)
    return out.getvalue()


def test_the_same_tree_at_every_chunk_size(tmp_path, eager):
    (tmp_path / "a.dtd").write_text('<!ENTITY press "Söhne">', encoding="utf-8")
    expected = etree.canonicalize(outcome(document(NESTED, folder=tmp_path)))
    assert "Söhne" in expected
    for step in range(1, len(NESTED)):
        written = portable(piped(NESTED, step, folder=tmp_path))
        assert etree.canonicalize(written.decode()) == expected


def test_a_deep_document(eager):
    content = "<a>x" * 1000 + "</a>y" * 999 + "</a>"
    assert outcome(document(portable(piped(content, 900)))) == content


@pytest.mark.parametrize(
    ("root", "dialect", "name", "value"),
    [
        ("<a/>", Dialect(certain=True), "certain", "yes"),
        (
            f'<a xmlns:m="{META_NAMESPACE}" m:certain="no"/>',
            Dialect(certain=True),
            "certain",
            "yes",
        ),
        ('<a xmlns:prtkq="urn:taken"/>', Dialect("score"), "prob-attribute", "score"),
    ],
)
def test_flags_become_instructions(root, dialect, name, value):
    written = etree.fromstring(portable(document(root, dialect=dialect)))
    assert written.items() == [(f"{{{META_NAMESPACE}}}{name}", value)]


def test_which_documents_need_it(tmp_path):
    assert not needs_rewriting(document("<a>&eacute;</a>", folder=tmp_path))
    assert not needs_rewriting(document(NESTED))
    assert needs_rewriting(document(NESTED, folder=tmp_path))
    assert needs_rewriting(document("<a/>", encoding="cp1252"))
    assert needs_rewriting(document("<a/>", dialect=Dialect("score")))


def test_asking_does_not_use_up_a_pipe(tmp_path):
    content = f"<a>{'x' * 2**21}</a>"
    for part in split_documents(piped(content, folder=tmp_path)):
        assert not needs_rewriting(part)
        assert outcome(part) == content
