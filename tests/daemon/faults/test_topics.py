import pytest

from tests.daemon.fixtures import needs_apache
from tests.daemon.processes import prtkq, wait_until
from tests.daemon.samples import saying
from tests.daemon.wire import Wire


def refusal(daemon):
    assert daemon.wait_exit() == 1
    assert "Traceback" not in daemon.log
    return daemon.wait_event("stopped by an error")["cause"]


def test_brief_topics_close_their_segments_in_time_for_retention(start_daemon, admin):
    start_daemon()
    for topic in ("queries", "results"):
        settings = admin.settings(topic)
        assert int(settings["segment.ms"]) < int(settings["retention.ms"]) == 3_600_000


def test_topics_are_created_as_told(start_daemon, admin, prefix):
    given = [
        "documents:max.message.bytes=4194304",
        "max.message.bytes=8388608",
        "min.compaction.lag.ms=",
        f"{prefix}.alerts:retention.ms=1234567",
    ]
    environment = {"PRTKQ_TOPIC_CONFIG": " ".join(given)}
    start_daemon("--replication-factor", 1, "--max-query-age", 7200, env=environment)
    assert admin.settings("documents")["max.message.bytes"] == "4194304"
    assert admin.settings("dead-letters")["max.message.bytes"] == "8388608"
    assert admin.settings("watches").get("min.compaction.lag.ms", "0") == "0"
    assert admin.settings("watches")["cleanup.policy"] == "compact"
    assert admin.settings("alerts")["retention.ms"] == "1234567"
    assert admin.settings("queries")["retention.ms"] == "7200000"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--topic-config", "retention.ms"], "[TOPIC:]KEY=VALUE"),
        (["--topic-config", "docs:retention.ms=1"], "no topic 'docs'; there are documents"),
        (["--max-query-age", "nan"], "not a number"),
    ],
)
def test_a_malformed_option_is_bad_usage(tmp_path, flags, cause):
    done = prtkq("serve", "--index", tmp_path / "index", "--local-broker", *flags)
    assert (done.returncode, cause in done.stderr) == (2, True)
    assert not (tmp_path / "index").exists()


@needs_apache
def test_a_refused_setting_ends_the_daemon_and_leaves_no_topic(start_daemon, wire):
    daemon = start_daemon("--topic-config", "watches:cleanup.policy=shred", ready=False)
    assert "Invalid value shred for configuration cleanup.policy" in refusal(daemon)
    assert not [name for name in wire.topics() if name.startswith(wire.prefix)]


@needs_apache
def test_more_copies_than_brokers_end_the_daemon(start_daemon):
    daemon = start_daemon("--replication-factor", 9, ready=False)
    assert "only 1 broker(s) are registered" in refusal(daemon)


def test_a_receipt_that_its_topic_refuses_ends_the_daemon_and_is_still_owed(
    start_daemon, wire, admin
):
    wire.create_topic("receipts", max_message_bytes=100)
    daemon = start_daemon()
    place = wire.put("documents", "north", saying("x"))
    assert f"refused a message for {wire.name('receipts')}: " in refusal(daemon)
    admin.set("receipts", "max.message.bytes", 2**20)
    daemon.start()
    assert wire.wait_for_receipts([place])[0]["status"] == "indexed"


@needs_apache
def test_a_refused_reply_is_explained_in_the_brokers_words(start_daemon, wire):
    start_daemon()
    wire.create_topic("replies", cleanup_policy="compact")
    wire.put("queries", None, {"keywords": ["x"]}, headers={"reply_to": wire.name("replies")})
    (reply,) = wait_until(lambda: wire.values("results"))
    assert "Compacted topic cannot accept message without key" in reply["error"]["message"]


@pytest.mark.parametrize(
    ("topic", "key", "value"),
    [("watches", "cleanup.policy", "compact"), ("results", "retention.ms", "3600000")],
)
def test_a_deleted_topic_comes_back_with_its_settings(start_daemon, wire, admin, topic, key, value):
    """The broker creates topics on demand, as Kafka does by default."""
    daemon = start_daemon()
    wire.ask(["x"])
    wire.delete_topic(topic, wait=False)
    assert daemon.wait_event("a topic had gone, and is back empty")["topic"] == wire.name(topic)
    assert admin.settings(topic)[key] == value
    with Wire(wire.kafka, wire.prefix) as afresh:
        afresh.put("watches", "any", {"keywords": ["x"]})
        afresh.index([("north", saying("x"))])
        assert (len(afresh.values("alerts")), afresh.documents_with("x")) == (1, ["north"])


def test_a_watches_topic_that_expires_is_announced(start_daemon, wire):
    wire.create_topic("watches", cleanup_policy="delete", retention_ms=604_800_000)
    (warning,) = start_daemon().events("a topic is set up unsafely")
    assert warning["topic"] == wire.name("watches")
    assert "watches will be lost" in warning["cause"]
