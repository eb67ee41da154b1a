import asyncio
import json

import msgpack
import pytest
from faststream import Context
from faststream.kafka import KafkaBroker

from prtkq_daemon import NoReplyError
from prtkq_stream import Query
from prtkq_stream.errors import DeadlineError, NotFoundError, QueryError
from tests.daemon.processes import PATIENCE, wait_until
from tests.daemon.samples import NORTH, answers, library_index, saying, scenes, with_fault

DOCUMENTS = [("north", NORTH), *scenes(20)]
HAZARD = {"keywords": ["hazard", "building"], "threshold": 0.25}


@pytest.fixture(scope="module", autouse=True)
def library(shared, tmp_path_factory):
    shared.index(DOCUMENTS)
    with library_index(tmp_path_factory.mktemp("library"), DOCUMENTS) as index:
        yield index


def test_a_json_query_from_another_client(shared):
    reply = shared.ask(**HAZARD)
    assert [reply[name] for name in ("shard", "shards", "part", "parts")] == [0, 1, 0, 1]
    (answer,) = reply["answers"]
    assert (answer["document"], answer["dewey"]) == ("north", "1.1.2.2")
    assert answer["probability"] == pytest.approx(0.3)


def test_a_messagepack_query_gets_a_messagepack_reply(shared):
    shared.put("queries", None, msgpack.packb(HAZARD | {"id": 17}))
    reply = msgpack.unpackb(shared.wait_for("results", "17").value())
    assert reply["id"] == 17
    assert answers(reply) == answers(shared.ask(**HAZARD))


@pytest.mark.parametrize(
    "query",
    [
        Query(["ship", "tank"], 0.2, limit=0),
        Query(["ship", "tank"], 0.2, "baseline", limit=3),
        Query(["ship", "tank", "crane"], 0.3, "approximate"),
        Query(["ship|boat", "br*"], 0.05, semantics="slca", limit=7),
        Query(["ship", "tank"], 0.2, bounds_only=True),
        Query(["ship", "unicorn"]),
        Query(["hazard", "building"], 0.9),
    ],
    ids=["pi", "baseline", "approximate", "slca", "bounds", "missing word", "too high"],
)
async def test_the_client_gets_the_librarys_result(client, library, query):
    result, expected = await client.search(query), library.search(query)
    assert answers(result) == answers(expected)
    assert result.why_empty == expected.why_empty
    assert result.total or result.why_empty


async def test_explain(client, library):
    arguments = (["hazard", "building"], "north", "/region[1]/area[1]", 0.25)
    assert await client.explain(*arguments) == library.explain(*arguments)
    with pytest.raises(NotFoundError, match="south"):
        await client.explain(["hazard"], "south")


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b"{", "not valid JSON"),
        (b"\x81\xc1", "not valid MessagePack"),
        (None, "not valid JSON"),
        (b"[]", "must be an object"),
        (HAZARD | {"threshold": 2}, "threshold"),
        (HAZARD | {"explain": "north"}, "explain must be"),
        ({"keywords": list("abcdefghijklm")}, "12 keywords"),
        (HAZARD | {"padding": "." * 2**16}, "64 KiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_query_gets_an_error_under_its_key(shared, request, value, cause):
    shared.put("queries", request.node.name, value)
    encoded = shared.wait_for("results", request.node.name).value()
    reply = json.loads(encoded) if encoded.startswith(b"{") else msgpack.unpackb(encoded)
    assert (reply["status"], reply["error"]["code"]) == ("error", "bad-query")
    assert cause in reply["error"]["message"]
    assert shared.ask(**HAZARD)["total"] == 1


async def test_faststreams_client_gets_its_reply(shared):
    shared.create_topic("replies.faststream")
    broker, replies = KafkaBroker(shared.kafka, logger=None), asyncio.Queue()

    @broker.subscriber(shared.name("replies.faststream"), auto_offset_reset="earliest")
    async def on_reply(body: dict, correlation_id: str = Context("message.correlation_id")):
        replies.put_nowait((correlation_id, body["total"]))

    async with broker:
        await broker.start()
        await broker.publish(
            HAZARD,
            shared.name("queries"),
            reply_to=shared.name("replies.faststream"),
            correlation_id="call-1",
        )
        assert await asyncio.wait_for(replies.get(), PATIENCE) == ("call-1", 1)


def spring_headers(topic, partition):
    return [
        ("kafka_replyTopic", topic.encode()),
        ("kafka_replyPartition", partition.to_bytes(4, "big")),
        ("kafka_correlationId", bytes(range(240, 256))),
    ]


def test_springs_headers(shared):
    shared.create_topic("replies.spring", 3)
    for partition in (1, 2):
        headers = spring_headers(shared.name("replies.spring"), partition)
        shared.put("queries", None, HAZARD | {"id": f"spring{partition}"}, headers=headers)
        reply = shared.wait_for("replies.spring", f"spring{partition}")
        assert reply.partition() == partition
        assert dict(reply.headers())["kafka_correlationId"] == bytes(range(240, 256))


@pytest.mark.parametrize(
    ("topic", "partition", "cause"),
    [
        ("documents", 0, "cannot be a reply topic"),
        ("elsewhere", 0, "is not allowed"),
        ("results", 9, "has no partition 9"),
    ],
)
def test_a_reply_that_cannot_go_where_asked_becomes_an_error(shared, topic, partition, cause):
    headers = spring_headers(shared.name(topic), partition)
    shared.put("queries", None, HAZARD | {"id": cause}, headers=headers)
    reply = shared.wait_for("results", cause)
    assert cause in json.loads(reply.value())["error"]["message"]
    assert "kafka_correlationId" in dict(reply.headers())
    assert shared.name("elsewhere") not in shared.topics()


async def test_a_large_reply_comes_in_parts(start_daemon, connect, wire):
    start_daemon()
    async with connect() as client:
        await client.add("long", b"<list>%b</list>" % (b"<item>herring</item>" * 8000))
        result = await client.query(["herring"], limit=0)
    assert [answer.dewey for answer in result.answers] == [f"1.{n + 1}" for n in range(8000)]
    parts = wire.messages("results")
    assert len(parts) > 1
    assert max(len(part.value()) for part in parts) < 2**20


async def test_a_query_waits_for_the_offsets_it_names(start_daemon, wire):
    daemon = start_daemon("--query-timeout", PATIENCE)
    wire.put(
        "queries",
        None,
        {"id": "early", "keywords": ["x"], "after": [{"partition": 3, "offset": 0}]},
    )
    wait_until(lambda: daemon.metric("prtkq_queries_in_flight") == 1)
    wire.put("documents", "late", saying("x"), partition=3)
    assert json.loads(wire.wait_for("results", "early").value())["total"] == 1


STALL_WHILE_A_FILE_EXISTS = """
import os, time
from prtkq_stream import Index
search = Index.search
def stalling(self, query, timeout=None, **limits):
    while query.keywords == ("slow",) and os.path.exists({gate!r}):
        time.sleep(0.01)
    return search(self, query, timeout, **limits)
Index.search = stalling
"""


@pytest.fixture
def gated(start_daemon, tmp_path):
    """A daemon whose searches for `slow` last until the file is removed."""
    gate = tmp_path / "gate"
    gate.touch()
    fault = with_fault(tmp_path / "fault", STALL_WHILE_A_FILE_EXISTS.format(gate=str(gate)))
    return start_daemon("--query-timeout", PATIENCE, env=fault), gate


def test_a_slow_query_holds_up_no_other_and_survives_a_kill(gated, wire):
    daemon, gate = gated
    wire.put("queries", None, {"id": "slow", "keywords": ["slow"]}, partition=0)
    wire.put("queries", None, {"id": "quick", "keywords": ["quick"]}, partition=0)
    wire.wait_for("results", "quick")
    wire.put("queries", None, {"id": "other", "keywords": ["quick"]}, partition=1)
    wait_until(lambda: wire.committed("queries.0-of-1", "queries") >= 1)
    daemon.kill()
    assert "slow" not in {reply["id"] for reply in wire.values("results")}
    gate.unlink()
    daemon.start()
    wire.wait_for("results", "slow")


def test_overload_pauses_consumption_and_drops_nothing(gated, wire):
    daemon, gate = gated
    wire.put_all("queries", [(None, {"id": n, "keywords": ["slow"]}) for n in range(300)])
    wait_until(lambda: daemon.metric("prtkq_queries_in_flight") >= 128)
    wire.index([("meanwhile", NORTH)])
    assert daemon.metric("prtkq_queries_in_flight") == 128
    gate.unlink()
    wait_until(lambda: {reply["id"] for reply in wire.values("results")} == set(range(300)))


def test_queries_that_wait_for_documents_hold_up_no_other(start_daemon, wire):
    start_daemon("--query-timeout", 3600)
    waiting = {"keywords": ["x"], "after": [{"partition": 3, "offset": 0}]}
    wire.put_all("queries", [(None, waiting | {"id": n}) for n in range(300)], partition=0)
    wire.put("queries", None, {"id": "prompt", "keywords": ["x"]}, partition=0)
    wire.wait_for("results", "prompt")
    wire.put("documents", "late", saying("x"), partition=3)
    wait_until(lambda: sum(reply["total"] for reply in wire.values("results")) == 300)


def test_a_reply_topic_that_refuses_the_reply_stops_nothing(start_daemon, wire):
    daemon = start_daemon()
    wire.create_topic("replies-compacted", cleanup_policy="compact")
    headers = {"reply_to": wire.name("replies-compacted")}
    wire.put("queries", None, {"keywords": ["keyless"]}, headers=headers)
    (reply,) = wait_until(lambda: wire.values("results"))
    assert reply["error"]["code"] == "undeliverable"
    assert daemon.metric("prtkq_reconnections_total") == 0


async def test_a_watch_that_cannot_be_encoded_is_a_bad_query(client):
    with pytest.raises(QueryError, match="cannot be sent"):
        await client.add_watch("vast", Query(["ship"], limit=2**64))


async def test_deadlines(start_daemon, connect):
    daemon = start_daemon("--query-timeout", "0.000001")
    async with connect() as client:
        with pytest.raises(DeadlineError, match="--query-timeout"):
            await client.query(["ship"])
    wait_until(lambda: daemon.metric("prtkq_queries_total", status="timeout") == 1)
    daemon.stop()
    async with connect(timeout=2) as client:
        with pytest.raises(NoReplyError, match="no daemon answered"):
            await client.query(["ship"])
        with pytest.raises(NoReplyError, match=r"no receipt .* for 1 of 1 documents"):
            await client.add("north", NORTH)


def test_metrics_count_what_the_replies_say(shared):
    def counters():
        nodes = {
            outcome: shared.daemon.metric("prtkq_nodes_total", outcome=outcome)
            for outcome in ("pruned", "output", "computed")
        }
        return nodes | {"timed": shared.daemon.metric("prtkq_query_duration_seconds_count")}

    before = counters()
    expected = shared.ask(["ship", "tank"], threshold=0.3)["stats"] | {"timed": 1}
    assert counters() == {name: count + expected[name] for name, count in before.items()}
    assert expected["computed"]
    assert shared.daemon.metric("prtkq_documents_total", status="indexed") == len(DOCUMENTS)
    assert shared.daemon.metric("prtkq_documents_total", status="rejected") == 0
    assert shared.daemon.metric("prtkq_index_documents") == len(DOCUMENTS)
    assert shared.daemon.metric("prtkq_index_size_bytes") > 0
    assert [shared.daemon.get(path)[0] for path in ("/healthz", "/readyz", "/")] == [200, 200, 404]
