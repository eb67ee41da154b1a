import asyncio
import gzip
import struct

import pytest
from aiokafka import TopicPartition
from aiokafka.conn import create_conn
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c

from prtkq_daemon import Security
from prtkq_daemon.kafka.cluster import Cluster, Connections, partitions
from prtkq_daemon.kafka.mends.records import Records, has_a_whole_batch
from tests.daemon.fixtures import needs_apache
from tests.daemon.samples import saying, with_fault

HEAD_BYTES = 61
TRANSACTIONAL, CONTROL = 0x10, 0x20
ABORT, COMMIT = b"\0\0\0\0", b"\0\0\0\1"


def batch(offset, *keys, producer=-1, flags=0):
    builder = DefaultRecordBatchBuilder(2, 0, 0, producer, 0, 0, 2**20)
    for delta, key in enumerate(keys):
        builder.append(delta, 1, key, b"", [])
    raw = bytearray(builder.build())
    struct.pack_into(">q", raw, 0, offset)
    struct.pack_into(">i", raw, 23, max(len(keys) - 1, 0))
    return sealed(raw, flags)


def sealed(raw, flags):
    """With its length, attributes and checksum filled in."""
    struct.pack_into(">i", raw, 8, len(raw) - 12)
    struct.pack_into(">h", raw, 21, flags)
    struct.pack_into(">I", raw, 17, calc_crc32c(bytes(raw[21:])))
    return bytes(raw)


def marker(offset, producer, *kind):
    return batch(offset, *kind, producer=producer, flags=TRANSACTIONAL | CONTROL)


def test_emptied_markers_and_aborted_messages_are_passed_over():
    log = [
        marker(0, 7),
        batch(1, b"aborted", producer=7, flags=TRANSACTIONAL),
        batch(2, b"committed", producer=8, flags=TRANSACTIONAL),
        marker(3, 7, ABORT),
        marker(4, 8, COMMIT),
        batch(5, b"retried", producer=7, flags=TRANSACTIONAL),
        marker(6, 7),
    ]
    records = Records(TopicPartition("documents", 0), 0, b"".join(log), [(7, 1)])
    assert [(m.offset, m.key) for m in records] == [(2, b"committed"), (5, b"retried")]
    assert records.next_fetch_offset == 7


def test_a_fetch_may_begin_inside_a_batch_and_end_inside_another():
    first, second = batch(10, b"a", b"b"), batch(12, b"c")
    for cut in range(len(second)):
        records = Records(TopicPartition("documents", 0), 11, first + second[:cut], [])
        assert ([m.key for m in records], records.next_fetch_offset) == ([b"b"], 12)
        assert not has_a_whole_batch(second[:cut])


def test_a_damaged_batch_is_an_error_and_not_a_message():
    damaged = batch(0, b"north").replace(b"north", b"south")
    with pytest.raises(Exception, match="wrong checksum"):
        list(Records(TopicPartition("documents", 0), 0, damaged, []))


FORBID_A_NEW_ERROR_HANDLER = """
import codecs
register = codecs.register_error
def guarded(name, handler):
    assert name != "strict"
    register(name, handler)
codecs.register_error = guarded
"""


async def put_with_a_binary_header_name(wire, topic, pairs, compressed):
    """No producer at hand writes one, so the batch is altered and sent as it is."""
    builder = DefaultRecordBatchBuilder(2, 0, 0, -1, -1, -1, 2**20)
    for delta, (key, value) in enumerate(pairs):
        headers = [("trace", None), ("@@", b"value")] if delta else []
        builder.append(delta, None, key, value, headers)
    raw = builder.build()
    raw[HEAD_BYTES:] = raw[HEAD_BYTES:].replace(b"\x04@@", b"\x04\xff\xfe")
    if compressed:
        raw[HEAD_BYTES:] = gzip.compress(raw[HEAD_BYTES:])
    topics = [(wire.name(topic), [(0, sealed(raw, flags=int(compressed)))])]
    host, port = wire.kafka.split(":")
    connection = await create_conn(host, int(port))
    response = await connection.send(ProduceRequest(None, -1, 10_000, topics))
    connection.close()
    assert response.topics[0][1][0][1] == 0


@pytest.mark.parametrize("compressed", [False, True])
async def test_a_binary_header_name_is_read_without_a_codec_handler(
    start_daemon, wire, tmp_path, compressed
):
    start_daemon(env=with_fault(tmp_path / "fault", FORBID_A_NEW_ERROR_HANDLER))
    documents = [(b"a", saying("x")), (b"b", saying("x")), (b"a", None), (b"c", b"?")]
    await put_with_a_binary_header_name(wire, "documents", documents, compressed)
    wire.wait_for_receipts([(0, 3)])
    statuses = [receipt["status"] for receipt in wire.values("receipts")]
    assert statuses == ["indexed", "indexed", "deleted", "rejected"]
    headers = wire.wait_for("dead-letters", "c").headers()
    assert headers[:2] == [("trace", None), ("\ufffd\ufffd", b"value")]
    queries = [(key, b'{"keywords": ["x"]}') for key in (b"plain", b"odd")]
    await put_with_a_binary_header_name(wire, "queries", queries, compressed)
    assert b'"total":1' in wire.wait_for("results", "odd").value()


@needs_apache
async def test_an_idle_partition_holds_up_no_busy_one(wire):
    wire.create_topic("documents", 2)
    for number in range(5):
        wire.put("documents", str(number), bytes(2000), partition=0)
    connections = Connections(Cluster(wire.kafka, wire.prefix, Security()))
    starts = dict.fromkeys(partitions(wire.name("documents"), range(2)), 0)
    # One message a fetch, and an idle fetch is held for longer than the reader waits.
    limits = {"max_partition_fetch_bytes": 2500, "fetch_max_wait_ms": 25_000}
    consumer = await connections.consumer_at(starts, **limits)
    try:
        for number in range(5):
            await asyncio.sleep(0.4)
            message = await asyncio.wait_for(consumer.getone(), 10)
            assert message.offset == number
    finally:
        await connections.close()
