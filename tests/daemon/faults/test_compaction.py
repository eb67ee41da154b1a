import struct
import time

from confluent_kafka import Producer

from tests.daemon.faults.admin import Admin
from tests.daemon.fixtures import needs_apache
from tests.daemon.processes import PATIENCE, wait_until
from tests.daemon.samples import saying
from tests.daemon.wire import Wire

EAGER = {"segment_ms": 100, "delete_retention_ms": 0, "min_cleanable_dirty_ratio": 0}


def holds_an_emptied_marker(folder):
    for segment in folder.glob("*.log"):
        try:
            log = segment.read_bytes()
        except FileNotFoundError:
            return False
        while len(log) >= 61:
            length, flags, count = struct.unpack_from(">8xi9xh34xi", log)
            if flags & 0x20 and count == 0:
                return True
            log = log[12 + length :]
    return False


def abandon_a_transaction(wire):
    """Its successor aborts it. That marker is the producer's last word, so its batch is kept."""
    settings = {"bootstrap.servers": wire.kafka, "transactional.id": wire.prefix, "log_level": 0}
    first = Producer(settings)
    first.init_transactions(PATIENCE)
    first.begin_transaction()
    first.produce(wire.name("documents"), saying("x"), "abandoned")
    assert first.flush(PATIENCE) == 0
    Producer(settings).init_transactions(PATIENCE)


@needs_apache
def test_a_marker_that_compaction_has_emptied_is_passed_over(start_kafka, start_daemon, prefix):
    cluster = start_kafka(settings={"log.cleaner.backoff.ms": 200})
    with Wire(cluster.address, prefix) as wire:
        wire.create_topic("documents", cleanup_policy="compact", **EAGER)
        abandon_a_transaction(wire)

        def is_compacted():
            wire.put("documents", "kept", saying("x"))
            time.sleep(0.2)
            return holds_an_emptied_marker(cluster.brokers[0].data / wire.name("documents-0"))

        wait_until(is_compacted, "compaction to empty a marker")
        Admin(cluster.address, prefix).set("documents", "min.compaction.lag.ms", 10**9)
        daemon = start_daemon(kafka=cluster.address)
        assert wire.documents_with("x") == ["kept"]
    assert daemon.metric("prtkq_reconnections_total") == 0
