import gzip
import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.xml import reader
from prtkq_stream.sources.xml.reader import read_xml
from tests.sources.xml.parsing import document, inspected, mutated, outcome, piped, read

AWKWARD = """
<?xml version="1.0" encoding="{}"?>
<!DOCTYPE p:a [<!-- it's ] > --><!ENTITY co "Acme <b>&amp;</b> Söhne"><?pi >?>]>
<p:a xmlns:p="urn:p" q='>"' r="/">sto<!-- <c> -->ra<?pi <d> ?>ge\r
<![CDATA[</p:a>]]]]><![CDATA[>]]><p:a/>t&auml;il &co;<e prob="0.5">é</e>end</p:a>
<!-- done -->
"""
CLEAN = (
    '<p:a xmlns:p="urn:p" q="&gt;&quot;" r="/">storage\n&lt;/p:a&gt;]]&gt;<p:a/>'
    'täil Acme <b>&amp;</b> Söhne<e prob="0.5">é</e>end</p:a>'
)


@pytest.mark.parametrize("codec", ["utf-8", "iso-8859-1", "utf-16"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_same_tree_at_every_chunk_size(codec, pack, eager):
    content = pack(AWKWARD.format(codec).encode(codec))
    assert {outcome(piped(content, step)) for step in range(1, len(content) + 1)} == {CLEAN}


def test_the_same_error_at_every_chunk_size(eager):
    content = AWKWARD.format("utf-8").replace("</e>", "</f>")
    assert {outcome(piped(content, step)) for step in range(1, len(content))} == {
        "d.xml:5: malformed XML: Opening and ending tag mismatch: e line 5 and f"
    }


def test_blank_lines_before_the_declaration_keep_the_line_numbers():
    content = '\r\n\r\n<?xml version="1.0"\n?>\n<!DOCTYPE a [\n]>\n<a>\n<b/></a>'
    assert inspected(document(content), lambda root: root[0].sourceline) == 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "1: the document is empty"),
        ("\ufeff \n", "1: the document is empty"),
        ('\n{"a": 1}', "2: this is not XML: it does not start with <"),
        ('<?xml version="1.0"?>\n', "2: the document ends before its root element"),
        ("<a>\n<b>", "2: malformed XML: Premature end of data in tag b"),
        ("<a>\nR&D</a>", "2: malformed XML: EntityRef: expecting ';'"),
        ('<a><p:mux/><b xmlns="relative"/></a>', "1: malformed XML: Namespace prefix p on mux"),
        ("<a/>\n<a/>", "2: stray content or a second document"),
        ('<a/>\n<?xml version="1.0"?><a/>', "2: stray content or a second document"),
        ("<a>" * 5000 + "</a>" * 5000, "1: elements nest past the depth limit of 1,000"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_names_line_and_cause(content, message):
    assert read(content).startswith(f"d.xml:{message}")


@pytest.mark.parametrize(
    "content", ['<a xmlns="C:\\my schema">x</a>', '<a xml:id="1"><b xml:id="1"/></a>']
)
def test_faults_that_cannot_change_an_answer_are_overlooked(content):
    assert read(content) == content
    assert "Premature end" in read(content.removesuffix("</a>"))
    assert read(content + "\n<!-- --> <?pi?>\n") == content
    for stray in ("<a/>", "x", "<![CDATA[x]]>", "<!--", "<"):
        assert read(f"{content}\n{stray}").startswith("d.xml:2: ")


def test_a_file_that_cannot_be_opened(tmp_path):
    assert outcome(document(lambda: (tmp_path / "gone").open("rb"))) == (
        "d.xml:1: cannot be read: No such file or directory"
    )


@pytest.mark.parametrize("record", ["<r>some text</r>", '<r xml:id="i">some text</r>'])
def test_a_large_document_is_shown_in_small_pieces(record):
    held = []

    def visit(root, ended):
        held.append(len(root))
        del root[:-1]

    read_xml(piped(f"<a>{record * 100_000}</a>"), visit)
    assert sum(held) - (len(held) - 1) == 100_000
    assert max(held) < 25_000


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_small_message_is_parsed_in_one_call(pack, monkeypatch):
    monkeypatch.delattr(reader, "_parse_stream")
    content = b"<?xml version='1.0' encoding='UTF-8'?>\n<!-- c -->\n<a>x</a>"
    assert outcome(document(pack(content))) == "<a>x</a>"


def test_the_visitors_error_passes_through_and_the_file_is_closed(tmp_path):
    def visit(root, ended):
        raise DocumentError("d.xml:7: no")

    path = tmp_path / "d.xml"
    path.write_text(f"<a>{'<b/>' * 200_000}</a>")
    file = path.open("rb")
    with pytest.raises(DocumentError, match=r"^d\.xml:7: no$"):
        read_xml(document(lambda: file), visit)
    assert file.closed


def test_threads_do_not_disturb_each_other():
    contents = [f"<a>{n}&eacute;</a>" if n % 3 else f"<a>{n}é</a>" for n in range(200)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(read, contents)) == [f"<a>{n}é</a>" for n in range(200)]


def test_fuzzing_gives_a_tree_or_one_located_error():
    chance = random.Random(5)
    seeds = [AWKWARD.format(codec).encode(codec) for codec in ("utf-8", "cp1252", "utf-16")]
    seeds += [CLEAN.encode(), b'<?xml version="1.0"?>' + CLEAN.encode(), gzip.compress(seeds[0])]
    results = [read(mutated(chance.choice(seeds), chance)) for _ in range(1000)]
    errors = [result for result in results if not result.startswith("<")]
    assert 500 < len(errors) < len(results)
    assert [error for error in errors if not re.fullmatch(r"d\.xml:[1-9]\d*: .+", error)] == []
