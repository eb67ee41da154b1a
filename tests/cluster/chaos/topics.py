"""What befalls the topics: transactions, compaction and retention."""

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import (
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    OffsetSpec,
    ResourceType,
)

from tests.cluster.chaos.failures import rebuild_a_replica
from tests.cluster.chaos.model import Change
from tests.cluster.chaos.world import PARTITIONS, TRANSACTED_NAMES
from tests.daemon.processes import PATIENCE, wait_until

DOCUMENTS, WATCHES = "prtkq.documents", "prtkq.watches"
_BRIEF_TOPICS = ("prtkq.queries", "prtkq.results")
_DAY_MS = 86_400_000


def abort_transactions(world):
    """One is committed, one aborted, and one left open until its producer is replaced."""
    producer = _transactional_producer(world)
    changes = [world.model.record(Change.random(name, world.rng)) for name in TRANSACTED_NAMES]
    places = _begin(producer, changes)
    producer.commit_transaction(PATIENCE)
    for change in changes:
        change.acknowledge(places[change.name])
    for end in (
        lambda: producer.abort_transaction(PATIENCE),
        lambda: _transactional_producer(world),
    ):
        _begin(producer, [Change.random(n, world.rng) for n in [*TRANSACTED_NAMES, "aborted"]])
        end()


def compact_and_expire_then_rebuild(world):
    """Takes three passes: old versions go first, then deletions and transactions' markers."""
    starts = {topic: _offsets(world, topic, OffsetSpec.earliest()) for topic in _BRIEF_TOPICS}
    _configure(world, _BRIEF_TOPICS, {"segment.ms": 2000, "retention.ms": 20_000})
    first_deletions = {c.place for c in world.model.changes if c.status == "deleted" and c.place}
    for _ in range(3):
        _compact(world)
    for topic, before in starts.items():
        wait_until(
            lambda topic=topic, before=before: (
                _offsets(world, topic, OffsetSpec.earliest()) != before
            ),
            f"retention to shorten {topic}",
            pause=0.5,
        )
    _configure(world, _BRIEF_TOPICS, {"segment.ms": _DAY_MS, "retention.ms": _DAY_MS})
    assert first_deletions - _places_held(world), "no deletion was compacted away"
    rebuild_a_replica(world)


def _compact(world):
    """Only closed segments are compacted, so close them and let every replica read them first."""
    _configure(world, [DOCUMENTS, WATCHES], {"segment.ms": 500})
    world.wait_indexed(_offsets(world, DOCUMENTS, OffsetSpec.latest()))
    _configure(world, [DOCUMENTS, WATCHES], {"segment.ms": _DAY_MS})
    world.wait_indexed(_offsets(world, DOCUMENTS, OffsetSpec.latest()))
    before = _places_held(world)
    eager = {"min.compaction.lag.ms": 0, "delete.retention.ms": 0, "min.cleanable.dirty.ratio": 0}
    _configure(world, [DOCUMENTS, WATCHES], eager)
    wait_until(lambda: before - _places_held(world), "compaction", pause=0.5)
    _configure(world, [DOCUMENTS, WATCHES], {"min.compaction.lag.ms": _DAY_MS})


def _transactional_producer(world):
    options = {"transactional.id": "pipeline", "partitioner": "murmur2_random", "log_level": 0}
    producer = Producer({"bootstrap.servers": world.kafka.address} | options)
    producer.init_transactions(PATIENCE)
    return producer


def _begin(producer, changes):
    """Return the place of each name's message."""
    places = {}

    def note(error, message):
        assert not error
        places[message.key().decode()] = message.partition(), message.offset()

    producer.begin_transaction()
    for change in changes:
        producer.produce(DOCUMENTS, change.xml, change.name, on_delivery=note)
    assert producer.flush(PATIENCE) == 0
    return places


def _configure(world, topics, settings):
    entries = [
        ConfigEntry(name, str(value), incremental_operation=AlterConfigOpType.SET)
        for name, value in settings.items()
    ]
    resources = [ConfigResource(ResourceType.TOPIC, t, incremental_configs=entries) for t in topics]
    for alteration in world.admin.incremental_alter_configs(resources).values():
        alteration.result(PATIENCE)


def _offsets(world, topic, which):
    numbers = world.admin.list_topics(timeout=PATIENCE).topics[topic].partitions
    replies = world.admin.list_offsets({TopicPartition(topic, number): which for number in numbers})
    return {place.partition: reply.result(PATIENCE).offset for place, reply in replies.items()}


def _places_held(world):
    options = {"group.id": "unused", "enable.auto.commit": False, "enable.partition.eof": True}
    options |= {"fetch.wait.max.ms": 10, "log_level": 0}
    consumer = Consumer({"bootstrap.servers": world.kafka.address} | options)
    consumer.assign([TopicPartition(DOCUMENTS, p, OFFSET_BEGINNING) for p in range(PARTITIONS)])
    places, ended = set(), set()

    def has_read_all():
        for message in consumer.consume(10_000, 0):
            if not message.error():
                places.add((message.partition(), message.offset()))
            elif message.error().code() == KafkaError._PARTITION_EOF:
                ended.add(message.partition())
        return len(ended) == PARTITIONS

    wait_until(has_read_all, "the documents topic to be read")
    consumer.close()
    return places
