import pytest
from click.testing import CliRunner
from lxml import etree

from prtkq_stream.cli.main import main
from tests.sources.detections.reading import attempt, objects, write

TABLE = "image,x,y,class,score\n../a,1,2,buoy,50\n..%2Fa,3,4,wreck,25\n"


@pytest.fixture
def convert(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, input=None: CliRunner().invoke(main, ["convert", *arguments], input)


def test_stdin_to_stdout(convert):
    result = convert("-", "--score-scale", "100", "--min-score", "0.3", input=TABLE)
    assert result.exit_code == 0
    roots, _ = attempt(result.stdout_bytes, id="x")
    assert [objects(root) for root in roots.values()] == [[("buoy", 0.5, "1 2 1 2")], []]


def test_ids_become_distinct_names_inside_the_folder(convert, tmp_path):
    assert convert("-", "--score-scale", "100", "-o", "out", input=TABLE).exit_code == 0
    written = {path.name: etree.parse(path).findtext("object") for path in tmp_path.glob("out/*")}
    assert written == {"%2E.%2Fa.xml": "buoy", "%2E.%252Fa.xml": "wreck"}


def test_a_bad_document_leaves_nothing_and_spares_the_others(convert, tmp_path):
    write(tmp_path, {"bad.xml": "<a><b>", "good.xml": '<c prob="0.5"/>', "out.xml": "old"})
    result = convert("bad.xml", "good.xml", "-o", "out.xml")
    assert (result.exit_code, result.stderr[:14]) == (1, "error: bad.xml")
    assert etree.parse(tmp_path / "out.xml").getroot().tag == "c"


@pytest.mark.parametrize(
    ("source", "output"), [("z.xml", "./z.xml"), (".", "z.xml"), ("z.xml", "link.xml")]
)
def test_an_input_is_never_overwritten(convert, tmp_path, source, output):
    write(tmp_path, {"a.xml": "<a/>", "z.xml": "<z><!-- precious --></z>"})
    (tmp_path / "link.xml").hardlink_to(tmp_path / "z.xml")
    assert "it is an input" in convert(source, "-o", output).stderr
    assert "precious" in (tmp_path / "z.xml").read_text()


@pytest.mark.parametrize("arguments", [["a", "--min-score", "nan"], ["a", "-o", "a.xml.gz"], []])
def test_bad_usage(convert, arguments):
    assert convert(*arguments).exit_code == 2


@pytest.mark.parametrize("long", ["m" * 260, "é" * 200, "/" * 100])
def test_long_ids_are_shortened_to_distinct_names(convert, tmp_path, long):
    rows = "".join(f"{id},1,2,buoy,0.5\n" for id in ("a", long + "1", long + "2", "z"))
    assert convert("-", "-o", "out", input="image,x,y,class,score\n" + rows).exit_code == 0
    names = {path.name for path in tmp_path.glob("out/*")}
    assert len(names) == 4
    assert {"a.xml", "z.xml"} < names
