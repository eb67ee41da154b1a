"""One of three brokers is down, and some partitions have no other copy."""

import time

import pytest

from prtkq_daemon import BrokerError, Client
from tests.cluster.apache import ApacheKafka
from tests.daemon.faults.admin import Admin
from tests.daemon.fixtures import needs_apache, unique_prefix
from tests.daemon.processes import Daemon, wait_until
from tests.daemon.samples import saying
from tests.daemon.wire import Wire

pytestmark = needs_apache

ALIVE, DOOMED = [0, 1], [2]
LONGER_THAN_A_FAILOVER = 14


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    settings = {"default.replication.factor": 1}
    with ApacheKafka(tmp_path_factory.mktemp("kafka"), 3, settings) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def kafka(cluster):
    return ",".join(cluster.brokers[id].address for id in ALIVE)


@pytest.fixture(scope="module")
def outage(cluster, kafka, tmp_path_factory):
    """By topic, a wire to a daemon that was running when that topic lost a partition."""
    wires = {topic: Wire(kafka, unique_prefix()) for topic in ("documents", "watches", "results")}
    for topic, wire in wires.items():
        Admin(kafka, wire.prefix).place(topic, DOOMED, *[ALIVE[:1]] * (topic == "documents"))
        flags = ("--kafka", cluster.address, "--topic-prefix", wire.prefix)
        wire.daemon = Daemon(tmp_path_factory.mktemp("daemon"), *flags).start()
        wire.wait_for_receipts([wire.put("documents", "before", saying("x"), partition=0)])
    cluster.brokers[2].stop()
    for wire in wires.values():
        wire.began_at = time.monotonic()
    yield wires
    for wire in wires.values():
        wire.daemon.kill()
        wire.__exit__()
        print(wire.daemon.log)


@pytest.mark.parametrize("topic", ["documents", "watches"])
def test_queries_go_on_while_ingestion_cannot(outage, topic):
    wire = outage[topic]
    while True:
        assert wire.daemon.is_ready()
        assert wire.documents_with("x") == ["before"]
        if time.monotonic() > wire.began_at + LONGER_THAN_A_FAILOVER:
            break
        time.sleep(0.5)
    assert wire.daemon.metric("prtkq_ingest_stalled_seconds") > 0
    cause = wire.daemon.wait_event("waiting for the broker")["cause"]
    assert cause == f"no leader for {wire.name(topic)}, partition 0"


def test_the_other_partitions_are_still_indexed(outage):
    wire = outage["documents"]
    wire.wait_for_receipts([wire.put("documents", "during", saying("y"), partition=1)])
    assert wire.documents_with("y") == ["during"]


def test_ingestion_goes_on_while_queries_cannot_be_answered(outage):
    wire = outage["results"]
    wire.put_all("queries", [(None, {"keywords": ["x"]})] * 200)
    wait_until(lambda: wire.daemon.metric("prtkq_queries_in_flight") == 128)
    assert wire.index([("during", saying("x"))])[0]["status"] == "indexed"
    assert wire.daemon.metric("prtkq_ingest_stalled_seconds") == 0


def test_a_restarted_daemon_answers_despite_the_stall_and_an_empty_one_does_not(outage, tmp_path):
    wire = outage["documents"]
    assert wire.daemon.stop() == 0
    empty = Daemon(tmp_path, *wire.daemon.arguments).start(ready=False)
    try:
        empty.wait_event("started")
        wire.daemon.start()
        assert wire.documents_with("x") == ["before"]
        assert empty.get("/readyz") == (503, "waiting for the index to catch up\n")
    finally:
        empty.kill()


@pytest.mark.usefixtures("outage")
def test_topics_created_meanwhile_have_three_copies(start_daemon, wire, admin):
    start_daemon()
    for topic in ("documents", "watches", "queries"):
        assert admin.copies(topic) == {3}
        assert admin.settings(topic)["min.insync.replicas"] == "2"
    assert wire.index([("north", saying("x"))])[0]["status"] == "indexed"


@pytest.mark.usefixtures("outage")
async def test_a_send_that_timed_out_spoils_no_later_one(kafka, prefix, admin, wire):
    admin.place("documents", ALIVE + DOOMED)
    admin.set("documents", "min.insync.replicas", 3)
    async with Client(kafka, prefix=prefix, timeout=4) as client:
        with pytest.raises(BrokerError, match="NotEnoughReplicas"):
            await client.send([("north", saying("old"))], wait=False)
        admin.set("documents", "min.insync.replicas", 2)
        await client.send([("north", saying("new"))], wait=False)
    assert wire.messages("documents")[-1].value() == saying("new")
