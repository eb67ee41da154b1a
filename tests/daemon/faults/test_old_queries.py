import time

from tests.daemon.processes import wait_until
from tests.daemon.samples import with_fault


def queries(ids):
    return [(None, {"id": id, "keywords": ["x"]}) for id in ids]


def seconds_ago(seconds):
    return int((time.time() - seconds) * 1000)


def test_expired_queries_are_dropped_counted_and_committed(start_daemon, wire):
    wire.create_topic("queries", 4)
    wire.put_all("queries", queries(range(3000)), timestamp=seconds_ago(3700))
    wire.put_all("queries", queries(["recent"]), timestamp=seconds_ago(3000))
    daemon = start_daemon()
    wait_until(lambda: wire.committed("queries.0-of-1", "queries") == 3001)
    assert [reply["id"] for reply in wire.values("results")] == ["recent"]
    assert daemon.metric("prtkq_expired_queries_total") == 3000

    daemon.stop()
    wire.put_all("queries", queries(["late"]), timestamp=seconds_ago(700))
    daemon.start("--max-query-age", "600")
    assert daemon.metric("prtkq_expired_queries_total") == 1


def test_a_new_group_is_ready_only_when_a_live_query_would_not_wait(start_daemon, wire):
    wire.create_topic("queries", 4)
    wire.put_all("queries", queries(range(5000)))
    daemon = start_daemon()
    assert daemon.metric("prtkq_queries_total", status="ok") >= 5000 - 128


COORDINATOR_LOADING_ONCE = """
from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.commit import OffsetFetchRequest
send, codes = AIOKafkaClient.send, [14, 15, 16]
async def loading(self, node, request, **options):
    response = await send(self, node, request, **options)
    if isinstance(request, OffsetFetchRequest) and codes:
        response.topics, response.error_code = [], codes.pop()
    return response
AIOKafkaClient.send = loading
"""


def test_a_coordinator_that_is_loading_repeats_no_query(start_daemon, wire, tmp_path):
    daemon = start_daemon()
    for partition in range(4):
        wire.put_all("queries", queries([partition]), partition=partition)
    wait_until(lambda: wire.committed("queries.0-of-1", "queries") == 4)
    daemon.stop()
    daemon.env |= with_fault(tmp_path / "fault", COORDINATOR_LOADING_ONCE)
    daemon.start()
    for partition in range(4):
        wire.put_all("queries", queries([f"new{partition}"]), partition=partition)
        wire.wait_for("results", f"new{partition}")
    assert len(wire.values("results")) == 8
