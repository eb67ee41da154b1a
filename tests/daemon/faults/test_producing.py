import os

import pytest

from prtkq_daemon import Security
from prtkq_daemon.kafka.cluster import Cluster, Connections
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.compression import GZIP_MAGIC
from tests.daemon.fixtures import needs_apache
from tests.daemon.samples import saying


def packed(size):
    """A client sends it as it is."""
    return GZIP_MAGIC + os.urandom(size)


async def test_a_refused_document_spoils_no_later_one(start_daemon, connect, admin):
    start_daemon()
    async with connect() as client:
        await client.add("north", saying("first"))
        admin.set("documents", "max.message.bytes", 2**20)
        for word in ("second", "third"):
            with pytest.raises(DocumentError, match="too large"):
                await client.add("north", packed(2**21))
            await client.add("north", saying(word))
            assert (await client.query([word])).total == 1


@needs_apache
async def test_a_producer_outlives_its_last_epoch(wire):
    wire.create_topic("documents", max_message_bytes=1000)
    async with Connections(Cluster(wire.kafka, wire.prefix, Security())) as connections:
        producer = await connections.producer(idempotent=True)
        manager = producer._txn_manager
        manager._pid_and_epoch = manager._pid_and_epoch._replace(epoch=2**15 - 2)
        for _ in range(3):
            await producer.send_and_wait(wire.name("documents"), b"small")
            with pytest.raises(Exception, match="TooLarge"):
                await producer.send_and_wait(wire.name("documents"), bytes(2000))
    assert len(wire.messages("documents")) == 3


@needs_apache
async def test_large_documents_do_not_add_up_to_a_request_that_kafka_drops(wire, connect):
    wire.create_topic("documents", 12, max_message_bytes=2**25)
    value = packed(27 * 2**20)
    async with connect(timeout=30) as client:
        receipts = await client.send([(name, value) for name in "abcde"], wait=False)
    assert [receipt.status for receipt in receipts] == ["sent"] * 5
    assert len({receipt.partition for receipt in receipts}) >= 4
    wire.delete_topic("documents")
