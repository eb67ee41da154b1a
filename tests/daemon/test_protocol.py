import gzip
import json
import random

import msgpack
import pytest

from prtkq_daemon.ingest.builder import Builder
from prtkq_daemon.ingest.outbox import unpack_outbox
from prtkq_daemon.protocol.encoding import JSON
from prtkq_daemon.protocol.message import PART_BYTES, Received
from prtkq_daemon.protocol.replies import Replies, ReplyAddress, encode_reply
from prtkq_daemon.protocol.requests import Request, RequestReader
from prtkq_daemon.protocol.shard import Shard
from prtkq_daemon.protocol.topics import Topics
from prtkq_daemon.protocol.watches import Watch, apply_watch
from prtkq_stream import Query
from prtkq_stream.errors import QueryError
from prtkq_stream.query import Target
from prtkq_stream.result import error_to_dict
from tests.daemon.samples import NORTH

TOPICS = Topics.under("t")
REQUEST = Request(Query(["a|b", "c*"], 0.4, limit=3), Target("north", "1.1"), {3: 41})
ODD_VALUES = [None, True, -1, 2**63, 1e308, float("nan"), "", "\0", "é" * 99, [], [[]], {}, [None]]
ODD_VALUES += [{"document": 1}, [{"partition": -1, "offset": True}]]
ODD_HEADERS = [None, b"", b"\xff", b"t.replies", b"t.queries", b"\0\0\0\1", b"x" * 70_000]
HEADER_NAMES = ["reply_to", "kafka_replyTopic", "kafka_replyPartition", "correlation_id"]


def message(value, key=b"k", headers=(), offset=0, timestamp=0):
    return Received("t.in", 0, offset, timestamp, True, key, value, headers)


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randrange(4)):
        start = rng.randrange(len(data) + 1)
        data[start : start + rng.randrange(4)] = rng.randbytes(rng.randrange(4))
    return bytes(data)


def fuzzed_queries(seed):
    rng = random.Random(seed)
    valid = REQUEST.to_dict() | {"id": "q", "since": [1, 2]}
    yield from (b"[" * 60_000, b"\x91" * 60_000, b'{"id":"\\ud800"}', b"\xdf\xff\xff\xff\xff", None)
    yield b'{"keywords":%b}' % (b"[" * 1000 + b"]" * 1000)
    yield from (
        b"\x81\x90\x01",
        b"\x81\xa2id\xc7\x0c\xff" + b"\xff" * 12,
        b"\x81\xa2id\xd4\x01\x01",
    )
    for _ in range(4000):
        fields = valid | {rng.choice(list(valid)): rng.choice(ODD_VALUES)}
        yield mutated(rng, rng.choice([msgpack.packb(fields), json.dumps(fields).encode()]))


def test_a_fuzzed_query_is_a_request_or_an_error_that_can_be_sent():
    rng, reader, kinds = random.Random(2), RequestReader(TOPICS, ["*"]), set()
    for value in fuzzed_queries(1):
        headers = [
            (rng.choice(HEADER_NAMES), rng.choice(ODD_HEADERS)) for _ in range(rng.randrange(3))
        ]
        address, request = reader.read(message(value, headers=headers))
        kinds.add(type(request))
        body = error_to_dict(request) if isinstance(request, QueryError) else request.to_dict()
        (reply,) = encode_reply(body, address, Shard())
        assert reply.topic in ("t.results", "t.replies")
    assert kinds == {Request, QueryError}


def test_a_fuzzed_watch_is_accepted_or_changes_nothing():
    watches, refused = {}, 0
    for value in fuzzed_queries(3):
        before = dict(watches)
        try:
            apply_watch(watches, message(value))
        except QueryError:
            refused += 1
            assert watches == before
    assert refused
    assert watches["k"].applies_to(message(NORTH, offset=2**62, timestamp=1))


def test_each_fuzzed_document_gets_one_receipt():
    rng = random.Random(4)
    messages = [
        message(
            mutated(rng, rng.choice([NORTH, gzip.compress(NORTH)])), mutated(rng, b"id"), offset=n
        )
        for n in range(1000)
    ]
    built = Builder(TOPICS, "replica").build(messages, [])
    outbox = list(unpack_outbox(built.outbox))
    offsets = [json.loads(m.value)["offset"] for m in outbox if m.topic == TOPICS.receipts]
    assert offsets == list(range(1000))
    assert len(outbox) - 1000 == built.statuses["rejected"] > 0 < built.statuses["indexed"]


@pytest.mark.parametrize(
    "encode", [JSON.encode, msgpack.packb, lambda f: json.dumps(f).encode("utf-8-sig")]
)
def test_a_request_survives_encoding(encode):
    assert RequestReader(TOPICS, []).read(message(encode(REQUEST.to_dict())))[1] == REQUEST


def reply_parts(shard, version):
    body = {"answers": [{"n": n, "text": version * (PART_BYTES // 3)} for n in range(5)]}
    parts = encode_reply(body, ReplyAddress("t.results", JSON, b"q"), shard)
    return [json.loads(part.value) for part in parts]


@pytest.mark.parametrize("seed", range(10))
def test_repeated_and_shuffled_parts_give_one_consistent_reply_a_shard(seed):
    parts = [p for n in (0, 1) for version in "ab" for p in reply_parts(Shard(n, 2), version)] * 2
    parts += reply_parts(Shard(2, 3), "c")
    random.Random(seed).shuffle(parts)
    whole = next(filter(None, map(Replies().add, parts)))
    assert [(reply["shard"], reply["shards"]) for reply in whole] == [(0, 2), (1, 2)]
    for reply in whole:
        assert [answer["n"] for answer in reply["answers"]] == list(range(5))
        assert len({answer["text"] for answer in reply["answers"]}) == 1


def test_a_shard_with_a_part_missing_counts_as_silent():
    replies = Replies()
    assert not any(
        map(replies.add, reply_parts(Shard(0, 3), "a") + reply_parts(Shard(1, 3), "a")[1:])
    )
    assert replies.missing() == [Shard(1, 3), Shard(2, 3)]


def test_offsets_rather_than_clocks_decide_what_is_older_than_a_watch():
    watch = Watch("w", Query(["x"]), since=[10], timestamp=500_000)
    assert watch.applies_to(message(NORTH, offset=10, timestamp=0))
    assert not watch.applies_to(message(NORTH, offset=9, timestamp=501_000))
    in_a_recreated_topic = message(NORTH, offset=0, timestamp=900_000)
    assert watch.applies_to(in_a_recreated_topic)
    assert not watch.applies_to(in_a_recreated_topic._replace(broker_stamped=False))


def test_an_alert_too_large_keeps_its_total_and_its_best_answers():
    xml = b"<r>%b</r>" % (b"<a>x</a>" * 9000)
    watch = Watch("w", Query(["x"], limit=0), None, 0)
    alert, _ = unpack_outbox(Builder(TOPICS, "replica").build([message(xml)], [watch]).outbox)
    fields = json.loads(alert.value)
    assert 0 < len(fields["answers"]) < fields["total"] == 9000
    assert len(alert.value) < 2**20


@pytest.mark.parametrize("text", ["2/2", "-1/2", "1", "0/0", "a/2", "1/2/3", ""])
def test_what_is_no_shard(text):
    with pytest.raises(ValueError, match="is not I/N"):
        Shard.parse(text)
