import gzip
import json

import psutil
import pytest

from prtkq_daemon.kafka.cluster import MAX_REQUEST_BYTES
from prtkq_stream import Index
from prtkq_stream.errors import DocumentError
from tests.daemon.processes import wait_until
from tests.daemon.samples import MUX_OVER_ONE, NORTH, saying, with_fault
from tests.daemon.wire import Wire


def test_the_topics_exist_once_it_is_ready(shared):
    names = "documents queries results receipts dead-letters watches alerts".split()  # noqa: SIM905
    topics = shared.topics()
    assert {shared.name(name) for name in names} <= topics.keys()
    assert len(topics[shared.name("documents")].partitions) == 12


def test_add_replace_and_delete_through_another_client(shared):
    (added,) = shared.index([("memo", saying("walrus"))])
    assert (added["document"], added["status"]) == ("memo", "indexed")
    assert shared.documents_with("walrus") == ["memo"]
    shared.index([("memo", gzip.compress(saying("narwhal")))])
    assert (shared.documents_with("walrus"), shared.documents_with("narwhal")) == ([], ["memo"])
    assert shared.index([("memo", None)])[0]["status"] == "deleted"
    assert shared.documents_with("narwhal") == []


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_every_compression_codec(shared, codec):
    with Wire(shared.kafka, shared.prefix, **{"compression.type": codec}) as wire:
        # librdkafka compresses only what gets smaller.
        wire.index([(codec, saying(f"packed{codec} " * 500))])
        reply = wire.ask([f"packed{codec}"], padding="." * 2000)
    assert [answer["document"] for answer in reply["answers"]] == [codec]


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        (b"torn", b"<a><b></a>", "torn:1: malformed XML"),
        (b"mux", MUX_OVER_ONE, "mux:2: "),
        (b"range", b"<a prob='85'/>", "range:1: "),
        (b"empty", b"", "empty"),
        (b"cut", gzip.compress(NORTH)[:-20], "truncated"),
        (b"\xff\xfe", NORTH, "not UTF-8"),
        (b"k" * 5000, NORTH, "the limit is 4,096"),
    ],
    ids=["malformed", "mux", "probability", "empty", "gzip", "binary key", "long key"],
)
def test_a_rejected_message_is_dead_lettered_and_blocks_nothing(shared, key, value, reason):
    place = shared.put("documents", key, value, partition=5, headers=[("trace", b"\x00\x01")])
    follower = shared.put("documents", "follower", NORTH, partition=5)
    rejected, indexed = shared.wait_for_receipts([place, follower])
    assert (rejected["status"], indexed["status"]) == ("rejected", "indexed")
    assert reason in rejected["error"]["message"]
    letter = shared.wait_for("dead-letters", key)
    assert letter.value() == value
    assert dict(letter.headers()) == {
        "trace": b"\x00\x01",
        "prtkq_topic": shared.name("documents").encode(),
        "prtkq_partition": b"5",
        "prtkq_offset": b"%d" % place[1],
        "prtkq_code": b"bad-document",
        "prtkq_reason": rejected["error"]["message"].encode(),
    }


def test_a_message_cannot_read_the_daemons_files(shared, tmp_path):
    (tmp_path / "local.txt").write_text("confidential")
    xml = f'<!DOCTYPE a [<!ENTITY e SYSTEM "file://{tmp_path}/local.txt">]><a>&e;</a>'
    assert shared.index([("entity", xml)])[0]["status"] == "rejected"
    assert shared.documents_with("confidential") == []


async def test_a_rejected_replacement_leaves_the_old_version(client):
    await client.add("kept", saying("manatee"))
    with pytest.raises(DocumentError, match="kept:2"):
        await client.add("kept", MUX_OVER_ONE)
    assert (await client.query(["manatee"])).total == 1


async def test_receipts_come_in_the_order_sent(client):
    changes = [("a", saying("first")), ("", NORTH), ("a", None), ("b", b"?"), ("a", saying("last"))]
    statuses = [receipt.status for receipt in await client.send(changes)]
    assert statuses == ["indexed", "rejected", "deleted", "rejected", "indexed"]
    assert [(await client.query([word])).total for word in ("first", "last")] == [0, 1]


def test_the_index_can_be_read_beside_the_daemon(shared):
    shared.index([("live", saying("dugong"))])
    with Index.open(shared.daemon.index) as index:
        assert index.query(["dugong"]).total == 1


def test_an_aborted_transaction_is_not_indexed_and_leaves_no_lag(start_daemon, wire):
    daemon = start_daemon("--replica", "one")
    with Wire(wire.kafka, wire.prefix, **{"transactional.id": wire.prefix}) as transactional:
        transactional.put_in_transactions("documents", ("no", saying("x")), ("yes", saying("x")))
    # Two messages and two markers, as a lag monitor would see them.
    wait_until(lambda: wire.committed("documents.0-of-1.one", "documents") == 4)
    assert daemon.stop() == 0
    daemon.start()
    assert wire.documents_with("x") == ["yes"]
    assert daemon.metric("prtkq_consumer_lag_messages") == 0


def test_messages_that_do_not_fit_the_dead_letter_topic_block_nothing(start_daemon, wire):
    wire.create_topic("documents", max_message_bytes=2**22)
    wire.create_topic("dead-letters", max_message_bytes=2**20)
    start_daemon()
    receipts = wire.index([("large", b"?" * 2**21), (None, NORTH), ("fine", NORTH)])
    assert [receipt["status"] for receipt in receipts] == ["rejected", "rejected", "indexed"]
    large, keyless = wire.messages("dead-letters")
    assert (large.value(), dict(large.headers())["prtkq_omitted"]) == (b"", b"true")
    assert (keyless.key(), keyless.value()) == (None, NORTH)


CRASH_ON_POISON = """
import os
from prtkq_stream.build.batch import Batch
add = Batch.add
Batch.add = lambda self, document: os._exit(9) if document.id == "poison" else add(self, document)
"""


def test_a_document_that_kills_the_worker_is_rejected_alone(start_daemon, wire, tmp_path):
    start_daemon("--workers", 2, env=with_fault(tmp_path / "fault", CRASH_ON_POISON))
    names = ["before", "poison", "after"]
    places = wire.put_all("documents", [(name, saying("x")) for name in names], partition=0)
    wire.wait_for_receipts(places)
    assert wire.documents_with("x") == ["after", "before"]
    assert (
        json.loads(wire.wait_for("receipts", "poison").value())["error"]["code"] == "internal-error"
    )
    assert [letter.key() for letter in wire.messages("dead-letters")] == [b"poison"]


def test_a_rejected_message_too_large_for_any_request_blocks_nothing(start_daemon, kafka, prefix):
    start_daemon()
    options = {"compression.type": "zstd", "message.max.bytes": 2 * MAX_REQUEST_BYTES}
    with Wire(kafka, prefix, **options) as wire:
        (receipt,) = wire.index([("vast", b"no XML" + bytes(MAX_REQUEST_BYTES))])
        assert receipt["status"] == "rejected"
        assert ("prtkq_omitted", b"true") in wire.wait_for("dead-letters", "vast").headers()


def test_workers_that_died_while_idle_convict_no_document(start_daemon, wire):
    daemon = start_daemon("--workers", 2)
    wire.index([("before", saying("x"))])
    workers = psutil.Process(daemon.process.pid).children()
    # A worker lowers its priority once it has started.
    own = min(psutil.Process().nice(), 18)
    wait_until(lambda: all(worker.nice() > own for worker in workers))
    for worker in workers:
        worker.kill()
    assert wire.index([("after", saying("x"))])[0]["status"] == "indexed"


CUT_LARGE_BATCHES_ONCE = """
from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.fetch import FetchRequest
send, uncut = AIOKafkaClient.send, {1, 2}
async def cutting(self, node, request, **options):
    response = await send(self, node, request, **options)
    for _, parts in response.topics if isinstance(request, FetchRequest) else ():
        for number, part in enumerate(parts):
            if part[0] in uncut and len(part[-1] or b"") > 10_000:
                uncut.remove(part[0])
                parts[number] = (*part[:-1], part[-1][:5_000])
    return response
AIOKafkaClient.send = cutting
"""


def test_a_truncated_batch_is_fetched_again(start_daemon, wire, tmp_path):
    daemon = start_daemon(env=with_fault(tmp_path / "fault", CUT_LARGE_BATCHES_ONCE))
    daemon.stop()
    wire.put_all("documents", [(f"small{n}", saying("y")) for n in range(600)], partition=0)
    for partition in (1, 2):
        wire.put("documents", f"large{partition}", saying("x " * 10_000), partition=partition)
    daemon.start()
    assert wire.documents_with("x") == ["large1", "large2"]
    assert daemon.metric("prtkq_reconnections_total") == 0
