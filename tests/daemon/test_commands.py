import json
import random

import pytest

from prtkq_daemon.kafka.local_broker import free_port
from tests.daemon.processes import PATIENCE, Daemon, prtkq
from tests.daemon.samples import MUX_OVER_ONE, NORTH, answers, saying
from tests.store.test_formats import unpack


def succeeds(*arguments, **options):
    done = prtkq(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_send_and_ask_equal_index_and_query(shared, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/north.xml").write_bytes(NORTH.replace(b"prob=", b"score="))
    (tmp_path / "in/words.dtd").write_text('<!ENTITY h "hazard">')
    (tmp_path / "in/dtd.xml").write_text('<!DOCTYPE a SYSTEM "words.dtd"><a>&h; building</a>')
    inputs = (tmp_path / "in", "--prob-attribute", "score")
    succeeds("send", *inputs, "--wait", *shared.flags)
    succeeds("index", *inputs, "--index", tmp_path / "index")
    query = ("hazard", "building", "--threshold", 0.25)
    offline = (*query, "--index", tmp_path / "index")

    asked = json.loads(succeeds("ask", *query, "--json", *shared.flags))
    assert answers(asked) == answers(json.loads(succeeds("query", *offline, "--json")))
    assert [answer["probability"] for answer in asked["answers"]] == pytest.approx([1, 0.3])
    north = tmp_path / "in/north.xml"
    explained = succeeds("ask", *query, "--explain", north, "--element", "1.1", *shared.flags)
    assert explained == succeeds("explain", *offline, "--document", north, "--element", "1.1")

    succeeds("send", "--delete", north, "--wait", *shared.flags)
    table = succeeds("ask", *query, *shared.flags)
    assert "/a[1]" in table
    assert "/region" not in table


def test_send_takes_detections_and_stdin(shared, tmp_path):
    (tmp_path / "Task1_ferry.txt").write_text("P1 0.9 0 0 9 0 9 9 0 9\n")
    succeeds("send", tmp_path / "Task1_ferry.txt", "--wait", *shared.flags)
    settings = {"PRTKQ_KAFKA": shared.kafka, "PRTKQ_TOPIC_PREFIX": shared.prefix}
    succeeds("send", "-", "--id", "piped", "--wait", input="<a>ferry</a>", env=settings)
    assert shared.documents_with("ferry") == ["P1", "piped"]


def test_send_reports_each_failure_and_sends_the_rest(start_daemon, wire, tmp_path):
    wire.create_topic("documents", max_message_bytes=300_000)
    start_daemon()
    files = {
        "bad.xml": MUX_OVER_ONE,
        "noise.xml": saying(random.Random(1).randbytes(400_000).hex()),
        "squeezed.xml": saying("x " * 400_000),
    }
    for name, xml in files.items():
        (tmp_path / name).write_bytes(xml)
    flags = ("--kafka", wire.kafka, "--topic-prefix", wire.prefix, "--wait")
    done = prtkq("send", "absent.xml", *files, *flags, cwd=tmp_path)
    absent, bad, noise = done.stderr.splitlines()
    assert absent.startswith("error: absent.xml")
    assert bad.startswith("error: bad.xml:2: ")
    assert "takes 300,000 at most" in noise
    assert (done.returncode, done.stdout) == (1, "1 indexed, 3 rejected\n")
    assert wire.documents_with("x") == ["squeezed.xml"]


def test_watch_commands(shared):
    add = ("watch", "add", "seals", "grey seal", "--threshold", 0.3, "--limit", 2, *shared.flags)
    succeeds(*add)
    succeeds(*add)
    assert len(shared.messages("watches")) == 1
    listed = succeeds("watch", "list", *shared.flags)
    assert listed == "seals 'grey seal' --threshold 0.3 --limit 2\n"
    shared.index([("one\x1b[2J", saying("grey seal"))])
    (alert,) = shared.values("alerts")
    shared.put_all("alerts", [("seals", alert), ("seals", b"junk")])
    shared.index([("two", saying("grey seal"))])
    followed = succeeds("watch", "follow", "seals", "--from-start", "--count", 2, *shared.flags)
    assert followed.splitlines()[::2] == [
        r"seals: 1 answer in one\x1b[2J",
        "seals: 1 answer in two",
    ]
    succeeds("watch", "remove", "seals", *shared.flags)
    again = prtkq("watch", "remove", "seals", *shared.flags)
    assert (again.returncode, "no watch 'seals'" in again.stderr) == (1, True)


def test_mistakes_get_one_message(kafka, tmp_path):
    for arguments, code, cause in [
        (["ask", "x"], 2, "PRTKQ_KAFKA"),
        (["ask", "x", "--kafka", "kafka://a:b"], 1, "is not HOST:PORT"),
        (["ask", "x", "--kafka", f"127.0.0.1:{free_port()}", "--timeout", 1], 1, "refused"),
        (["ask", "x", "--kafka", kafka, "--topic-prefix", "typo", "--timeout", 3], 1, "no topic"),
        (["serve", "--index", tmp_path / "index"], 2, "--local-broker"),
        (["serve", "--index", tmp_path / "index", "--kafka", kafka, "--shard", "2/2"], 2, "I/N"),
    ]:
        done = prtkq(*arguments)
        assert (done.returncode, done.stdout) == (code, "")
        assert cause in done.stderr.splitlines()[-1]
        assert code == 2 or done.stderr.count("\n") == 1


def test_the_local_broker_flag_wins_over_a_variable_set_for_clients(kafka, tmp_path):
    port = free_port()
    arguments = ("--local-broker", "--local-broker-port", port)
    with Daemon(tmp_path, *arguments, env={"PRTKQ_KAFKA": kafka}):
        done = prtkq("ask", "ship", "--kafka", f"127.0.0.1:{port}")
    assert done.stdout.startswith("No answers")


@pytest.mark.parametrize(
    ("file", "queries"),
    [
        ("mondial/mondial.xml", [["berlin", "population"], ["river", "lake", "italy|france"]]),
        ("xmark/XMarkAuction.xml", [["street", "address"], ["gold", "creditcard", "unit*"]]),
    ],
)
def test_real_files_get_the_librarys_answers_through_kafka(
    start_daemon, wire, real_data, tmp_path, file, queries
):
    start_daemon()
    flags = ("--kafka", wire.kafka, "--topic-prefix", wire.prefix, "--timeout", PATIENCE)
    succeeds("send", real_data / file, "--wait", *flags)
    assert wire.messages("documents")[0].value().startswith(b"\x1f\x8b")
    succeeds("index", real_data / file, "--index", tmp_path / "index")
    for keywords in queries:
        query = (*keywords, "--threshold", 1, "--limit", 0, "--json")
        expected = json.loads(succeeds("query", *query, "--index", tmp_path / "index"))
        assert answers(json.loads(succeeds("ask", *query, *flags))) == answers(expected)
        assert expected["total"]


def test_an_upgrade_is_logged_like_everything_else(start_daemon, tmp_path):
    index = unpack("format-1", tmp_path / "daemon0")
    index.with_name("format-1.idx").rename(index)
    daemon = start_daemon()
    events = [json.loads(line)["event"] for line in daemon.log.splitlines()]
    assert f"{daemon.index}: upgraded to format 2" in events
