import json
import os
import pty
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from prtkq_stream.cli.main import main

AREA = """<area name="north"><a prob="0.5">hazard</a><b prob="0.3">hazard building</b>
    <c prob="0.4">building</c></area>"""


@pytest.fixture
def prtkq(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "north.xml").write_text(AREA)

    def run(line, *more, input=None):
        arguments = [*line.split(), *more, "--index", "i"]
        return CliRunner().invoke(main, arguments, input=input, catch_exceptions=False)

    assert run("index north.xml").stdout == "Indexed 1 document.\n"
    return run


def test_query_prints_a_table(prtkq):
    lines = prtkq("query hazard building --threshold 0.4").stdout.splitlines()
    assert lines[1].split()[:4] == ["0.44", "north.xml", "1", "/area[1]"]
    assert lines[2] == "1 answer."


def test_query_prints_json(prtkq):
    result = json.loads(prtkq("query hazard building --threshold 0.4 --json").stdout)
    assert (result["status"], result["total"], result["stats"]["computed"]) == ("ok", 1, 2)
    assert result["answers"] == [
        {
            "document": "north.xml",
            "dewey": "1",
            "path": "/area[1]",
            "tag": "area",
            "probability": 0.44,
            "lower": 0.44,
            "upper": 0.44,
            "estimated": False,
            "attributes": {"name": "north"},
            "snippet": "hazard hazard building building",
        }
    ]


@pytest.mark.parametrize(
    ("flags", "first_cells"),
    [
        ("--threshold 0.35 --bounds-only", ["0.377", "to", "0.58"]),
        ("--threshold 0.1 --semantics slca --limit 1", ["0.3", "north.xml", "1.2"]),
        ("--threshold 0.4 --algorithm baseline", ["0.44", "north.xml", "1"]),
        ("--threshold 0.4 --algorithm approximate", ["0.44", "north.xml", "1"]),
    ],
)
def test_query_flags(prtkq, flags, first_cells):
    assert (
        prtkq(f"query haz* building|house {flags}").stdout.splitlines()[1].split()[:3]
        == first_cells
    )


def test_no_answers_is_a_success_that_says_why(prtkq):
    outcome = prtkq("query hazard building")
    assert outcome.exit_code == 0
    assert outcome.stdout.startswith("No answers: a threshold of 0.44 or lower would give answers.")


def test_explain(prtkq):
    assert (
        "Not an answer: it exists with probability 0.3"
        in prtkq("explain hazard --element 1.2").stdout
    )
    told = json.loads(prtkq("explain hazard building --threshold 0.4 --json").stdout)
    assert told["explanation"]["outcome"] == "computed"


def test_bad_documents_are_reported_and_the_others_go_in(prtkq, tmp_path):
    (tmp_path / "bad.xml").write_text('<r>\n<a prob="85"/></r>')
    outcome = prtkq("index bad.xml absent.xml -", input="<r>piped</r>")
    assert (outcome.exit_code, outcome.stdout) == (1, "Indexed 1 document; rejected 2.\n")
    assert sorted(outcome.stderr.splitlines()) == [
        "error: absent.xml: No such file or directory",
        'error: bad.xml:2: prob="85" is not between 0 and 1; for a percentage write 85%, '
        "or pass --score-scale 100",
    ]
    assert prtkq("info --ids").stdout == "-\nnorth.xml\n"


def test_a_replacement_is_announced(prtkq):
    outcome = prtkq("index north.xml -", input="<r/>")
    assert outcome.stdout == "Indexed 2 documents, replacing 1.\n"


def test_an_empty_map_says_why(prtkq):
    outcome = prtkq("query hazard out.geojson --geojson")
    assert json.loads(outcome.stdout)["features"] == []
    assert "no document has 'out.geojson'" in outcome.stderr


def test_a_mistyped_command_gets_a_suggestion(prtkq):
    outcome = prtkq("qurey hazard")
    assert (outcome.exit_code, "Did you mean 'query'?" in outcome.stderr) == (2, True)


@pytest.mark.parametrize("name", ["conf", "confidence", "score", "probability"])
def test_an_unread_probability_gets_a_warning(index, caplog, name):
    index.add(f'<r><a {name}="0.2">ship</a></r>'.encode(), id="d")
    assert f"--prob-attribute {name}" in caplog.text


def test_delete_check_backup_and_info(prtkq):
    assert prtkq("check").exit_code == prtkq("backup copy").exit_code == 0
    outcome = prtkq("delete north.xml south.xml")
    assert (outcome.exit_code, outcome.stdout) == (1, "Deleted 1 document.\n")
    assert json.loads(prtkq("info --json").stdout)["documents"] == 0
    copied = CliRunner().invoke(main, ["info", "--index", "copy"]).stdout
    assert copied.split()[:7] == ["format", "version", "2", "documents", "1", "elements", "4"]


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("query a --threshold 7", 2),
        ("query ...", 2),
        ("explain a --document b", 1),
        ("backup i", 1),
        ("query hazard --plot a.doc", 1),
    ],
)
def test_an_expected_error_is_one_line(prtkq, line, status):
    outcome = prtkq(line)
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (status, "", 1)


def test_document_text_cannot_steer_the_terminal(prtkq):
    prtkq("index - --id", "\x1b[2J:smile:", input="<r>[bold]x[/bold] &#x9b;1m &#x202e;</r>")
    for line in ("query x", "query x --json", "info --ids"):
        assert prtkq(line).stdout.replace("\n", "").isprintable()
    assert r"\x1b[2J:smile:" in prtkq("query x").stdout
    assert r"[bold]x[/bold] \x9b1m \u202e" in prtkq("query x").stdout


def test_indexing_draws_a_progress_bar_on_a_terminal(prtkq):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "prtkq_stream", "index", "north.xml", "--index", "i"]
    subprocess.run(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    drawn = os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    assert b"Indexing" in drawn


def all_commands(command=main, name="prtkq"):
    yield name, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for child in command.list_commands(context):
            yield from all_commands(command.get_command(context, child), f"{name} {child}")


def test_every_command_has_an_example():
    for name, command in all_commands():
        assert name in command.help.partition("Example")[2], name


@pytest.mark.parametrize("shell", ["PYTHONIOENCODING=ascii {}", "{} >&-", "{} <&- 2>&-"])
def test_odd_standard_streams(prtkq, shell):
    prtkq("index -", input="<r>корабль ship</r>")
    line = shell.format(f"{sys.executable} -m prtkq_stream query ship --index i")
    outcome = subprocess.run(line, shell=True, capture_output=True, check=False)
    assert (outcome.returncode, outcome.stderr) == (0, b"")
