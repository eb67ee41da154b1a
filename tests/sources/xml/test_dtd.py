import socket

import pytest

from tests.sources.xml.parsing import document, inspected, outcome, piped, read

DTD = """<!ENTITY % field "author|title"><!ELEMENT record (%field;)*>
<!ENTITY % hidden "IGNORE"><![%hidden;[<!ENTITY press "wrong">]]>
<!ENTITY press "Acme &amp; S&ouml;hne, 100&#37;"><!ENTITY ouml "&#246;">"""
UNKNOWN = "d.xml:1: unknown entity &press; is not in a DTD beside the file, nor one of HTML's"


def naming(system_id, body="<a>&press;</a>"):
    return f'<!DOCTYPE a SYSTEM "{system_id}">{body}'


@pytest.fixture
def folder(tmp_path):
    """An empty folder, with a DTD just outside it."""
    (tmp_path / "a.dtd").write_text(DTD)
    (tmp_path / "inside").mkdir()
    return tmp_path / "inside"


@pytest.mark.parametrize("path", ["a.dtd", "build/a.dtd", r"C:\My Data\a.dtd", "file:///x/a.dtd"])
def test_the_dtd_is_sought_beside_the_file(path, folder):
    (folder / "a.dtd").write_text(DTD)
    assert read(naming(path), folder=folder) == "<a>Acme &amp; Söhne, 100%</a>"


def test_a_dtd_may_include_its_neighbours(folder):
    (folder / "a.dtd").write_text(
        '<!ENTITY % gone SYSTEM "gone.ent">%gone;<!ENTITY % more SYSTEM "more.ent">%more;'
    )
    (folder / "more.ent").write_bytes(b'<?xml encoding="ISO-8859-1"?><!ENTITY press "\xe9">')
    assert read(naming("a.dtd"), folder=folder) == "<a>é</a>"


@pytest.mark.parametrize("doctype", ["", naming("gone.dtd", ""), naming("n" * 300 + ".dtd", "")])
def test_html_entities_stand_in_for_a_missing_dtd(doctype, folder):
    body = '<a b="&Aring;">M&uuml;ller&LT;&AMP;</a>'
    assert read(doctype + body, folder=folder) == '<a b="Å">Müller&lt;&amp;</a>'
    assert read(doctype + "<a>&press;</a>", folder=folder) == UNKNOWN
    assert read(doctype + '<a b="&press;"/>', folder=folder) == UNKNOWN


def test_a_documents_own_entity_outranks_htmls():
    assert read('<!DOCTYPE a [<!ENTITY copy "mine">]><a>&copy;</a>') == "<a>mine</a>"


def test_a_million_references_are_no_bomb():
    content = "<a>" + f"<b>{'M&uuml;ller ' * 100}</b>" * 10_000 + "</a>"
    assert inspected(piped(content), lambda root: root[-1].text) == "Müller " * 100


def test_default_probabilities_and_namespaces_apply():
    dtd = '<!ATTLIST p:b prob CDATA "0.5" xmlns:p CDATA #FIXED "urn:p" shape CDATA "rect">'
    content = document(f'<!DOCTYPE a [{dtd}]><a><p:b/><p:b prob="0.2"/></a>')
    assert inspected(content, lambda root: [(b.tag, b.items()) for b in root]) == [
        ("{urn:p}b", [("prob", "0.5")]),
        ("{urn:p}b", [("prob", "0.2")]),
    ]


def test_no_dtd_outside_the_folder_is_read(folder, monkeypatch):
    outside = folder.parent / "a.dtd"
    (folder / "link.dtd").symlink_to(outside)
    monkeypatch.chdir(folder.parent)
    for system_id in ["a.dtd", "../a.dtd", outside, outside.as_uri(), "link.dtd", "..%2Fa.dtd"]:
        assert read(naming(system_id), folder=folder) == UNKNOWN
        assert read(naming(system_id)) == UNKNOWN


def test_no_other_file_in_the_folder_is_read(folder):
    (folder / "notes.txt").write_text(DTD)
    (folder / "text.ent").write_text("private")
    assert read(naming("notes.txt"), folder=folder) == UNKNOWN
    content = '<!DOCTYPE a [<!ENTITY copy SYSTEM "text.ent">]><a>&copy;</a>'
    assert read(content, folder=folder).startswith("d.xml:1: &copy; is an external entity")


def test_the_network_is_never_touched(folder):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.dtd"
        subset = f'<!ENTITY % p SYSTEM "{url}">%p;<!ENTITY e SYSTEM "{url}">'
        content = f'<!DOCTYPE a SYSTEM "{url}" [{subset}]><a>&e;</a>'
        assert "external entity" in outcome(document(content, folder=folder))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_broken_dtd_is_named(folder):
    (folder / "a.dtd").write_text("\n\n<!ENTITY>")
    assert read(naming("a.dtd"), folder=folder).startswith("d.xml:1: malformed DTD a.dtd, line 3")


@pytest.mark.parametrize("name", ["ወደብ", "ᏣᎳᎩ", "𠮷田", "a‿b", "ẛ00041"])
def test_names_of_the_fifth_edition(name):
    declarations = f'<!ENTITY {name} "é{name}"><!ATTLIST {name} prob CDATA "0.5"><?{name} x?>'
    text = f"<!DOCTYPE {name} [{declarations}]><{name}>&{name};</{name}>"
    assert read(text) == f'<{name} prob="0.5">é{name}</{name}>'
    assert "malformed DOCTYPE" in read(f"<!DOCTYPE {name}\N{MULTIPLICATION SIGN} []><a/>")


@pytest.mark.parametrize("codec", ["Shift_JIS", "EUC-KR", "GB18030", "Big5", "UTF-16", "UTF-32"])
def test_a_dtd_has_an_encoding_of_its_own(tmp_path, codec):
    (tmp_path / "港.dtd").write_bytes(
        f'<?xml encoding="{codec}"?><!ENTITY 港 "海港">'.encode(codec)
    )
    text = '<!DOCTYPE a SYSTEM "港.dtd"><a>&港;</a>'
    assert read(text, folder=tmp_path) == "<a>海港</a>"
    assert read(text.encode("euc-jp"), folder=tmp_path, encoding="euc-jp") == "<a>海港</a>"


def test_a_dtd_that_declares_no_encoding_takes_the_users(tmp_path):
    (tmp_path / "a.dtd").write_bytes(b'<!ENTITY e "caf\xe9">')
    text = '<!DOCTYPE a SYSTEM "a.dtd"><a>&e;</a>'
    assert read(text, folder=tmp_path).endswith("such as --encoding cp1252")
    assert read(text, folder=tmp_path, encoding="cp1252") == "<a>café</a>"
