"""Kafka does not sync its log, so after a power cut a lone broker can be behind the index."""

import shutil
import signal
from dataclasses import replace

import pytest

from prtkq_daemon import Client
from prtkq_daemon.errors import MismatchError
from prtkq_daemon.ingest.continuity import Survey, resume
from prtkq_daemon.ingest.ledger import State, Witness
from prtkq_daemon.protocol.shard import Shard
from tests.daemon.fixtures import needs_apache
from tests.daemon.processes import PATIENCE
from tests.daemon.samples import saying
from tests.daemon.wire import Wire


def put(broker, prefix, partition, *names):
    with Wire(broker.address, prefix) as wire:
        return wire.put_all("documents", [(n, saying("x")) for n in names], partition=partition)


async def test_the_index_keeps_what_was_lost_and_takes_what_follows(
    start_daemon, own_broker, prefix, tmp_path
):
    """Partition 0 comes back shorter. Partition 1 is refilled before the daemon looks."""
    data, saved = tmp_path / "broker", tmp_path / "saved"
    daemon = start_daemon(kafka=own_broker.address)
    daemon.stop()
    put(own_broker, prefix, 0, "kept", "edited")
    put(own_broker, prefix, 1, "also kept")
    own_broker.stop()
    shutil.copytree(data, saved)
    own_broker.start()
    daemon.start()
    with Wire(own_broker.address, prefix) as wire:
        receipt = wire.put("documents", "edited", saying("x y"), partition=0)
        wire.wait_for_receipts([receipt, *put(own_broker, prefix, 1, "lost")])

    daemon.process.send_signal(signal.SIGSTOP)
    own_broker.stop()
    shutil.rmtree(data)
    shutil.copytree(saved, data)
    own_broker.start()
    refill = put(own_broker, prefix, 1, "new 1", "new 2")
    daemon.process.send_signal(signal.SIGCONT)

    daemon.wait_event("the broker has lost messages that the index keeps")
    with Wire(own_broker.address, prefix) as wire:
        wire.wait_for_receipts(refill)
        assert daemon.metric("prtkq_truncations_total") == 2
        after = [{"partition": 0, "offset": receipt[1]}]
        assert wire.ask(["y"], after=after)["total"] == 1
        wire.wait_for_receipts(put(own_broker, prefix, 0, "new 3"))
    assert daemon.stop() == 0
    daemon.start()
    async with Client(own_broker.address, prefix=prefix, timeout=PATIENCE) as client:
        found = {answer.document for answer in (await client.query(["x"])).answers}
    assert found == {"kept", "edited", "also kept", "lost", "new 1", "new 2", "new 3"}
    assert daemon.metric("prtkq_truncations_total") == 0


@needs_apache
def test_a_topic_that_lost_every_message_is_known_by_its_id(start_daemon, start_kafka, prefix):
    cluster = start_kafka()
    daemon = start_daemon(kafka=cluster.address)
    with Wire(cluster.address, prefix) as wire:
        wire.wait_for_receipts(put(cluster, prefix, 0, "lost", "lost too"))
    daemon.stop()
    cluster.brokers[0].kill()
    (segment,) = cluster.brokers[0].data.glob(f"{prefix}.documents-0/*.log")
    segment.write_bytes(bytes(segment.stat().st_size))
    cluster.start()
    put(cluster, prefix, 0, "new")
    daemon.start()
    with Wire(cluster.address, prefix) as wire:
        assert wire.documents_with("x") == ["lost", "lost too", "new"]
    assert daemon.metric("prtkq_truncations_total") == 1


def test_only_a_topic_known_to_be_the_same_is_followed_back():
    state = State("documents", Shard(), 1, {0: 5}, {0: Witness(4, 1000, 7)})
    shorter = Survey(1, {0: 0}, {0: 3}, {})
    with pytest.raises(MismatchError, match="ends at 3"):
        resume(state, shorter, accept_loss=False)
    onward = resume(state, replace(shorter, forks={0: 3}), accept_loss=False)
    assert (onward.positions, onward.witnesses, onward.forsaken) == ({0: 3}, {}, {0: 5})
    assert State.decode(onward.encode()) == onward
