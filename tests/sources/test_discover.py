import gzip
import io
import os
import subprocess
import sys

import pytest

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.discover import find_documents, input_size
from prtkq_stream.sources.document import Dialect
from prtkq_stream.sources.options import InputOptions
from tests.sources.detections.reading import attempt, images, refusal, write


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_id_is_the_path_as_given(tmp_path):
    write(tmp_path, {"d/b.xml": "<b/>", "d/sub/a": "<a/>", "c.xml.gz": gzip.compress(b"<c/>")})
    assert list(images("./d/", "c.xml.gz", "c.xml.gz")) == ["./d/b.xml", "./d/sub/a", "c.xml.gz"]
    assert list(images("d/b.xml", id="x")) == ["x"]
    assert "2 files" in refusal("d", id="x")


def test_bytes_and_open_files():
    assert "needs an id" in refusal(b"<a/>")
    stream = io.BytesIO(b"junk<a/>")
    stream.seek(4)
    assert attempt(stream, id="x")[0]["x"].tag == "a"
    assert not stream.closed
    with pytest.raises(TypeError, match="binary file"):
        attempt(io.StringIO("<a/>"), id="x")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_stdin_is_streamed(monkeypatch, pack):
    text = os.urandom(2_000_000).hex()
    pipe = Pipe(pack(f"<a>{text}</a>".encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
    documents = find_documents(["-"], InputOptions())
    document = next(documents)
    assert (document.id, document.origin) == ("-", "<stdin>")
    assert pipe.tell() < len(pipe.getvalue())
    assert document.content().read() == f"<a>{text}</a>".encode()


def test_a_long_table_comes_through_a_pipe():
    table = b"x,y,class,score\n" + b"\n" * 1_500_000 + b"1,2,buoy,0.5\n"
    assert images(Pipe(table), id="x") == {"x": [("buoy", 0.5, "1 2 1 2")]}


def test_only_what_cannot_be_data_is_skipped_in_silence(tmp_path, caplog):
    silent = ["a.dtd", "README.md", "LICENSE", "a.JPG", ".git/config", "._a.xml"]
    reported = ["notes.txt", "data.yaml", "old.zip", ".hidden.xml", "idx/CURRENT", "idx/IDENTITY"]
    write(tmp_path / "d", dict.fromkeys(silent + reported, "some words") | {"a.xml": "<a/>"})
    (tmp_path / "d/loop").symlink_to(tmp_path / "d")
    assert list(images("d")) == ["d/a.xml"]
    named = sorted(message.partition(":")[0] for message in caplog.messages)
    assert named == ["d/.hidden.xml", "d/data.yaml", "d/idx", "d/notes.txt", "d/old.zip"]


def test_bad_inputs_do_not_stop_the_others(tmp_path):
    write(tmp_path, {"a.xml": "<a/>", "d/odd.txt": "5 60 70 80 90 100 110", "notes": "some words"})
    (tmp_path / "empty").mkdir()
    roots, errors = attempt("gone.xml", "empty", "d", "notes", "a.xml")
    assert list(roots) == ["a.xml"]
    assert [error.partition(":")[0] for error in errors] == [
        "gone.xml",
        "empty",
        "d/odd.txt",
        "notes",
    ]


def test_a_folder_that_gives_nothing_is_an_error(tmp_path):
    write(tmp_path, {"d/notes.txt": "some words"})
    assert "no documents" in refusal("d")


def test_one_id_from_two_inputs_is_refused(tmp_path):
    write(tmp_path, {"x/a.txt": "0 .5 .5 .2 .2 .9", "y/a.txt": "0 .5 .5 .2 .2 .1"})
    roots, errors = attempt("x", "y")
    assert roots["a"][0].get("prob") == "0.9"
    assert errors[0].startswith("y/a.txt: the id 'a' was already given to x/a.txt")


def test_options_reach_the_document(tmp_path):
    path = write(tmp_path, {"a.xml": "<a/>"})
    options = InputOptions(format="xml", prob_attribute="p", encoding="cp1251")
    (document,) = find_documents([path], options)
    assert (document.dialect, document.encoding) == (Dialect("p", certain=True), "cp1251")
    assert document.folder == tmp_path


@pytest.mark.parametrize(
    "options",
    [{"format": "bmp"}, {"id": ""}, {"min_score": 50}, {"score_scale": 0}, {"encoding": "hex"}],
)
def test_bad_options(options):
    with pytest.raises(DocumentError):
        InputOptions(**options)


def test_options_without_effect_are_warned_of(caplog):
    assert list(images(b"<a/>", id="a", min_score=0.5)) == ["a"]
    assert "not to XML" in caplog.text


def test_progress_reaches_the_size(tmp_path):
    write(tmp_path / "d", {"a.xml": "<a/>", "b.png": "..", "n.txt": "x" * 99_999})
    sources, steps = ["d", "d/a.xml", "gone"], []
    list(find_documents(sources, InputOptions(), steps.append))
    assert sum(steps) == input_size(sources) == 100_003
    assert input_size(["d", "-"]) is None


def test_xml_needs_no_heavy_library(tmp_path):
    write(tmp_path, {"a.xml": "<a/>", "a.dtd": ""})
    program = (
        "import sys; from prtkq_stream.sources.discover import *;"
        "list(find_documents(['.'], InputOptions())); print(*sys.modules)"
    )
    modules = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "lxml" in modules
    assert not modules & {"scipy", "shapely", "yaml", "numpy"}


@pytest.mark.parametrize(
    ("name", "start", "piece", "end"),
    [("big.json", '{"rec_texts": [', "[],", "[]]}"), ("big.xml", "<a ", None, "/>")],
)
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_running_out_of_memory_costs_that_input_alone(tmp_path, name, start, piece, end):
    middle = piece * 4_000_000 if piece else f'b="{"c" * 60_000_000}"'
    write(tmp_path, {"a.xml": "<a/>", name: start + middle + end, "z.xml": "<z/>"})
    program = f"""if True:
        import resource
        from prtkq_stream.errors import DocumentError
        from prtkq_stream.sources.discover import find_documents
        from prtkq_stream.sources.options import InputOptions
        from prtkq_stream.sources.xml.reader import read_xml
        limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 2**26
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        for found in find_documents(["a.xml", "{name}", "z.xml"], InputOptions()):
            try:
                if isinstance(found, DocumentError):
                    raise found
                read_xml(found, lambda root, ended: print(root.tag))
            except DocumentError as error:
                print(error)
    """
    first, message, last = subprocess.check_output(
        [sys.executable, "-c", program], text=True
    ).splitlines()
    assert (first, last) == ("a", "z")
    assert message.startswith(f"{name}: memory ran out")
