import shutil

import pytest

from prtkq_daemon.ingest.continuity import Survey, resume
from prtkq_daemon.ingest.ledger import State, Witness
from prtkq_daemon.protocol.shard import Shard
from tests.daemon.samples import saying


def notes(*names):
    return [(name, saying("x")) for name in names]


def refusal(daemon):
    assert daemon.wait_exit() == 1
    return daemon.wait_event("stopped by an error")["cause"]


def test_offsets_that_retention_has_passed_are_reported(start_daemon, wire):
    wire.create_topic("documents")
    daemon = start_daemon()
    wire.index(notes("a"))
    daemon.stop()
    wire.put_all("documents", notes("b", "c", "d"))
    wire.expire("documents", 0, before=3)
    assert "lost offsets 1 to 2 of partition 0" in refusal(daemon.start(ready=False))
    daemon.start("--accept-loss")
    assert daemon.events("going on despite a loss")
    assert wire.documents_with("x") == ["a", "d"]


@pytest.mark.parametrize(
    ("partitions", "refill", "cause"),
    [(1, "c", "ends at 1"), (1, "cde", "another message at offset 1"), (2, "c", "now has 2")],
)
def test_a_recreated_topic_is_reported(start_daemon, wire, partitions, refill, cause):
    wire.create_topic("documents")
    daemon = start_daemon()
    wire.index(notes("a", "b"))
    daemon.stop()
    wire.delete_topic("documents")
    wire.create_topic("documents", partitions)
    wire.put_all("documents", notes(*refill), partition=0)
    assert cause in refusal(daemon.start(ready=False))


def test_a_topic_deleted_under_a_running_daemon_is_reported(start_daemon, wire):
    daemon = start_daemon()
    wire.index(notes("a"))
    wire.delete_topic("documents", wait=False)
    assert "recreated" in refusal(daemon)


def test_an_empty_index_is_rebuilt_before_it_answers(start_daemon, wire):
    daemon = start_daemon()
    wire.index([*notes(*map(str, range(2000))), ("7", None)])
    daemon.stop()
    shutil.rmtree(daemon.index)
    wire.put("queries", None, {"id": "waiting", "keywords": ["x"]})
    daemon.start()
    assert b'"total":1999' in wire.wait_for("results", "waiting").value()


def test_compacting_the_last_message_read_away_is_no_loss():
    state = State("documents", Shard(), 1, {0: 5}, {0: Witness(4, 1000, 7)})
    assert resume(state, Survey(1, {0: 0}, {0: 9}, {}), accept_loss=False) == state
    assert State.decode(state.encode()) == state
