"""The first release ignores members that it does not know. Here the test plays that daemon."""

import asyncio
import json

import pytest

from prtkq_stream import Query, QueryError, Result, Stats
from tests.daemon.processes import wait_until

NOTHING = Result(0, [], Stats()).to_dict()
FILTERED = Query(["ship"], where={"sensor": "wv*"}, whole=True)


def answer_next_query(wire, asked_before=0, **members):
    query = wait_until(lambda: wire.messages("queries")[asked_before:])[0]
    place = {"id": json.loads(query.value())["id"], "shard": 0, "shards": 1, "part": 0, "parts": 1}
    wire.put("results", query.key(), NOTHING | place | members)


@pytest.fixture
async def client(start_daemon, connect):
    start_daemon().stop()
    async with connect() as client:
        yield client


async def answered(call, wire, asked_before, **members):
    daemon = asyncio.to_thread(answer_next_query, wire, asked_before, **members)
    outcome, _ = await asyncio.gather(call, daemon, return_exceptions=True)
    return outcome


async def test_its_replies_pass_only_for_the_queries_it_understands(client, wire):
    assert (await answered(client.query(["ship"]), wire, 0)).total == 0
    calls = [client.search(FILTERED), client.add_watch("w", FILTERED)]
    for asked_before, call in enumerate(calls, 1):
        error = await answered(call, wire, asked_before)
        assert isinstance(error, QueryError)
        assert "too old to know whole and where" in str(error)
    assert await client.watches() == {}


async def test_its_alerts_are_not_passed_off_as_filtered(client, wire):
    wire.put("watches", "plain", {"keywords": ["ship"]})
    wire.put("watches", "filtered", FILTERED.to_dict())
    alert = NOTHING | {"id": "1", "document": "d", "partition": 0, "offset": 0}
    async with client.alerts() as alerts:
        wire.put("alerts", "plain", alert | {"watch": "plain"})
        assert (await anext(alerts)).watch == "plain"
        wire.put("alerts", "filtered", alert | {"watch": "filtered"})
        with pytest.raises(QueryError, match="raised 'filtered' is too old"):
            await anext(alerts)


async def test_replicas_with_different_calibrations_are_noticed(client, wire):
    warnings = [
        (await answered(client.query(["ship"]), wire, n, calibration=fingerprint)).warnings
        for n, fingerprint in enumerate(["aa", "aa", "bb"])
    ]
    assert warnings[:2] == [[], []]
    assert "different calibrations (aa and bb)" in warnings[2][0]
