import random
import signal
import time

import psutil
import pytest

from prtkq_stream import Index
from tests.daemon.fixtures import ON_APACHE
from tests.daemon.processes import Daemon, is_gone, wait_until
from tests.daemon.samples import (
    MUX_OVER_ONE,
    NORTH,
    WORDS,
    answers,
    library_index,
    saying,
    scene,
    with_fault,
)
from tests.daemon.wire import Wire


def random_changes(rng, count):
    def value():
        return rng.choices([scene(rng), None, MUX_OVER_ONE], [40, 8, 1])[0]

    return [(f"scene-{rng.randrange(100)}", value()) for _ in range(count)]


def surviving(changes):
    latest = {name: xml for name, xml in changes if xml != MUX_OVER_ONE}
    return [(name, xml) for name, xml in latest.items() if xml]


def restart_under(daemon, broker):
    if ON_APACHE:
        broker.brokers[0].kill()
    else:
        # It forgets what it acknowledges while stopping, so nothing may reach it then.
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        broker.stop()
        daemon.process.send_signal(signal.SIGCONT)
    broker.start()


def test_twenty_kills_and_a_broker_restart_lose_nothing(start_daemon, own_broker, prefix, tmp_path):
    rng = random.Random(6)
    daemon = start_daemon("--workers", 2, kafka=own_broker.address)
    changes, places = [], []
    with Wire(own_broker.address, prefix) as wire:
        wire.put("watches", "any", {"keywords": ["scene"], "limit": 1})
        for kill in range(20):
            burst = random_changes(rng, 150)
            changes += burst
            places += wire.put_all("documents", burst)
            wire.put("queries", None, {"id": kill, "keywords": ["ship"]})
            time.sleep(rng.uniform(0, 0.03))
            if kill == 10:
                restart_under(daemon, own_broker)
                wire.wait_for_receipts(places)
            daemon.kill()
            daemon.start()
        receipts = wire.wait_for_receipts(places)
        wait_until(lambda: {reply["id"] for reply in wire.values("results")} == set(range(20)))
        alerts = {a["id"]: (a["partition"], a["offset"]) for a in wire.values("alerts")}
        letters = [dict(letter.headers()) for letter in wire.messages("dead-letters")]
    assert daemon.stop() == 0

    statuses = [{None: "deleted", MUX_OVER_ONE: "rejected"}.get(x, "indexed") for _, x in changes]
    assert [receipt["status"] for receipt in receipts] == statuses
    by_place = dict(zip(places, statuses, strict=True))
    assert sorted(alerts.values()) == sorted(p for p in places if by_place[p] == "indexed")
    assert {(int(h["prtkq_partition"]), int(h["prtkq_offset"])) for h in letters} == {
        place for place in places if by_place[place] == "rejected"
    }
    with Index.open(daemon.index) as index, library_index(tmp_path, surviving(changes)) as unbroken:
        index.check()
        assert index.documents() == unbroken.documents()
        for word in WORDS:
            query = ([word], 0.01, "pi", 0)
            assert answers(index.query(*query)) == answers(unbroken.query(*query))


KILL_AROUND_A_COMMIT = """
import os, signal
from prtkq_stream import Index
commit = Index.commit
def fatal(self, batch, metadata=None):
    if "good" not in batch.latest or {after}:
        commit(self, batch, metadata)
    if "good" in batch.latest:
        os.kill(os.getpid(), signal.SIGKILL)
Index.commit = fatal
"""


@pytest.mark.parametrize("after", [False, True], ids=["just before", "just after"])
def test_a_kill_beside_the_commit_loses_nothing_owed(start_daemon, wire, tmp_path, after):
    fault = with_fault(tmp_path / "fault", KILL_AROUND_A_COMMIT.format(after=after))
    daemon = start_daemon(env=fault)
    daemon.stop()
    wire.put("watches", "any", {"keywords": ["region"]})
    places = wire.put_all("documents", [("good", NORTH), ("bad", MUX_OVER_ONE)], partition=0)
    assert daemon.start(ready=False).wait_exit() == -9
    assert wire.messages("receipts") == []
    with Index.open(daemon.index) as index:
        assert ("good" in index) == after

    del daemon.env["PYTHONPATH"]
    daemon.start()
    assert [r["status"] for r in wire.wait_for_receipts(places)] == ["indexed", "rejected"]
    daemon.stop()
    daemon.start().stop()
    assert [len(wire.messages(topic)) for topic in ("receipts", "alerts", "dead-letters")] == [
        2,
        1,
        1,
    ]


def test_a_killed_daemon_leaves_no_worker_or_broker_and_can_start_again(tmp_path):
    with Daemon(tmp_path, "--local-broker", "--local-broker-port", 0) as daemon:
        with Wire(daemon.wait_event("started")["kafka"], "prtkq") as wire:
            wire.index([("kept", saying("x"))])
        children = psutil.Process(daemon.process.pid).children(recursive=True)
        assert len(children) >= 2
        daemon.kill()
        wait_until(lambda: all(map(is_gone, children)))
        daemon.start()
        with Wire(daemon.wait_event("started")["kafka"], "prtkq") as wire:
            assert wire.documents_with("x") == ["kept"]
        children = psutil.Process(daemon.process.pid).children(recursive=True)
        assert daemon.stop() == 0
        assert all(map(is_gone, children))


def test_readiness_follows_the_broker_and_sigterm_does_not_need_it(
    start_daemon, own_broker, prefix
):
    own_broker.stop()
    daemon = start_daemon(kafka=own_broker.address, ready=False)
    assert "connection refused" in daemon.wait_event("waiting for the broker")["cause"]
    assert daemon.get("/readyz") == (503, "waiting for the broker\n")
    assert daemon.get("/healthz")[0] == 200
    for name in ("first", "second"):
        own_broker.start()
        with Wire(own_broker.address, prefix) as wire:
            daemon.wait_ready()
            wire.index([(name, saying(name))])
            assert wire.documents_with(name) == [name]
        own_broker.stop()
        wait_until(lambda: not daemon.is_ready())
    daemon.process.terminate()
    assert daemon.process.wait(10) == 0
    assert "Traceback" not in daemon.log
