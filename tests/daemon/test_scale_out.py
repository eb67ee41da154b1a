import asyncio

import pytest

from prtkq_daemon import NoReplyError
from prtkq_stream import Index, Query
from prtkq_stream.errors import NotFoundError
from tests.daemon.processes import prtkq, wait_until
from tests.daemon.samples import NORTH, answers, library_index, saying, scenes

DOCUMENTS = [("north", NORTH), *scenes(40)]
QUERIES = [
    Query(["ship", "tank"], 0.2, limit=0),
    Query(["ship", "tank"], 0.2, limit=5),
    Query(["scene"], 1, limit=9),
    Query(["b*", "crane"], 0.1, semantics="slca", limit=10),
    Query(["hazard", "unicorn"]),
    Query(["hazard", "building"], 0.9),
]


def start_all(start_daemon, *argument_lists):
    daemons = [start_daemon(*arguments, ready=False) for arguments in argument_lists]
    for daemon in daemons:
        daemon.wait_ready()
    return daemons


async def test_two_shards_equal_one_index(start_daemon, connect, tmp_path):
    layout = ["--shard", "0/2", "--cache-mb", "0"], ["--shard", "prtkq-1/2"]
    first, second = start_all(start_daemon, *layout)
    with library_index(tmp_path, DOCUMENTS) as library:
        async with connect() as client:
            await client.send(DOCUMENTS)
            for query in QUERIES:
                result, expected = await client.search(query), library.search(query)
                assert answers(result) == answers(expected)
                assert result.why_empty == expected.why_empty
            for name, _ in DOCUMENTS[:6]:
                assert await client.explain(["ship"], name) == library.explain(["ship"], name)
            with pytest.raises(NotFoundError, match="no shard has"):
                await client.explain(["ship"], "south")
            with pytest.raises(NotFoundError, match=r"1\.99"):
                await client.explain(["ship"], "north", "1.99")
    assert 0 < first.metric("prtkq_index_documents") < len(DOCUMENTS)

    second.stop()
    async with connect(timeout=3) as client:
        with pytest.raises(NoReplyError, match="shard 1/2 did not answer"):
            await client.query(["ship"])


async def test_queries_go_on_when_one_of_two_replicas_stops(start_daemon, connect, wire):
    replicas = start_all(start_daemon, [], [])
    async with connect() as client:
        # Whichever replica answers, a client sees what it has had a receipt for.
        for count in range(1, 41):
            await client.add(f"note-{count}", saying("x"))
            assert (await client.query(["x"])).total == count
        wait_until(lambda: all(r.metric("prtkq_queries_total", status="ok") for r in replicas))
        replicas[0].process.terminate()
        results = await asyncio.gather(*(client.query(["x"]) for _ in range(40)))
        assert replicas[0].wait_exit() == 0
        results += await asyncio.gather(*(client.query(["x"]) for _ in range(40)))
    assert {result.total for result in results} == {40}
    assert len({receipt["replica"] for receipt in wire.values("receipts")}) == 2


async def test_resharding_while_queries_go_on(start_daemon, connect):
    old = start_daemon()
    async with connect() as client:
        await client.send(DOCUMENTS)
        expected = answers(await client.search(QUERIES[0]))
        for shard in ("0/2", "1/2"):
            start_daemon("--shard", shard)
            assert answers(await client.search(QUERIES[0])) == expected
        old.stop()
        assert answers(await client.search(QUERIES[0])) == expected


def test_an_index_refuses_to_be_another_shard_or_to_have_two_daemons(start_daemon):
    daemon = start_daemon("--shard", "0/2")
    twin = prtkq("serve", "--index", daemon.index, *daemon.arguments, "--metrics-port", 0)
    assert (twin.returncode, twin.stderr.count("\n")) == (1, 1)
    daemon.stop()
    for change in (["--shard", "1/2"], ["--shard", "0/3"], ["--topic-prefix", "other"]):
        assert daemon.start(*change, ready=False).wait_exit() == 1
        assert "error: this index is shard 0/2 of test-" in daemon.log


def test_an_index_built_offline_can_be_served_but_not_as_one_shard_of_several(start_daemon, wire):
    daemon = start_daemon("--shard", "0/13", ready=False)
    assert daemon.wait_exit() == 1
    assert "12 partitions: too few for 13 shards" in daemon.log
    with Index.open(daemon.index, writable=True) as index:
        index.add(NORTH, id="north")
    assert daemon.start("--shard", "0/2", ready=False).wait_exit() == 1
    assert "was not built as shard 0/2" in daemon.log
    daemon.start("--shard", "0/1")
    assert wire.documents_with("heliport") == ["north"]
