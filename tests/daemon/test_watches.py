import asyncio
import shutil

from prtkq_stream import Query
from tests.daemon.processes import PATIENCE, wait_until
from tests.daemon.samples import NORTH, answers, library_index, saying, scenes


def alerts_of(wire, watch):
    """A document's alerts are published before its receipt."""
    return [alert for alert in wire.values("alerts") if alert["watch"] == watch]


async def test_only_documents_sent_during_a_watch_raise_alerts(client, shared):
    await client.send([("before", NORTH)], wait=False)
    await client.add_watch("danger", Query(["hazard", "building"], 0.25))
    assert (await client.watches())["danger"] == Query(["hazard", "building"], 0.25)
    async with client.alerts() as alerts:
        receipt = await client.add("during", NORTH)
        alert = await asyncio.wait_for(anext(alerts), PATIENCE)
    assert (alert.watch, alert.document, alert.offset) == ("danger", "during", receipt.offset)
    assert alert.result.answers[0].dewey == "1.1.2.2"
    await client.add("harmless", saying("building"))
    await client.remove_watch("danger")
    await client.add("after", NORTH)
    assert [alert["document"] for alert in alerts_of(shared, "danger")] == ["during"]
    assert "danger" not in await client.watches()


async def test_every_keyword_form_alerts_as_a_query_would_answer(client, shared, tmp_path):
    queries = {
        "plain": Query(["ship", "tank"], 0.4),
        "either": Query(["ship|boat", "crane|unicorn"], 0.5),
        "prefix": Query(["b*", "cra*"], 0.5, semantics="slca"),
        "words": Query(["thing-bridge", "TANK"], 0.3),
    }
    for name, query in queries.items():
        await client.add_watch(name, query)
    await client.send(scenes(30))
    with library_index(tmp_path, scenes(30)) as library:
        for name, query in queries.items():
            found = [answer for alert in alerts_of(shared, name) for answer in answers(alert)[1]]
            expected = answers(library.search(query))[1]
            assert 0 < len(expected) < query.limit
            assert sorted(map(str, found)) == sorted(map(str, expected))


def test_a_bad_watch_is_dead_lettered_and_the_old_one_stands(shared):
    shared.put("watches", "bare", {"keywords": ["otter"]})
    shared.put("watches", "bare", {"keywords": []})
    shared.index([("otter", saying("otter"))])
    assert [alert["document"] for alert in alerts_of(shared, "bare")] == ["otter"]
    assert dict(shared.wait_for("dead-letters", "bare").headers())["prtkq_code"] == b"bad-query"


async def test_a_rebuild_repeats_ids_and_spares_older_documents(start_daemon, connect, wire):
    daemon = start_daemon()
    wire.index([("old", saying("otter"))])
    daemon.stop()
    async with connect() as client:
        await client.add_watch("offsets", Query(["otter"]))
    wire.put("watches", "timestamps", {"keywords": ["otter"]})
    wire.put_all("documents", [("new", saying("otter")), ("new", saying("an otter"))])
    for _ in range(2):
        daemon.start().stop()
        shutil.rmtree(daemon.index)
    alerts = wire.values("alerts")
    assert {alert["document"] for alert in alerts} == {"new"}
    assert (len(alerts), len({alert["id"] for alert in alerts})) == (8, 4)


def test_a_flood_of_alerts_is_delivered_in_bounded_batches(start_daemon, wire):
    daemon = start_daemon()
    daemon.stop()
    wire.put_all("watches", [(f"w{n}", {"keywords": ["bulky"]}) for n in range(50)])
    bulky = b'<bulky filler="%b"/>' % (b"." * 100_000)
    wire.put_all("documents", [(f"d{n}", bulky) for n in range(4)], partition=0)
    daemon.start()
    wait_until(lambda: len(wire.messages("receipts")) == 4)
    assert len({alert["id"] for alert in wire.values("alerts")}) == 200
    assert daemon.metric("prtkq_time_to_searchable_seconds_count") > 1
    assert daemon.metric("prtkq_watches") == 50


async def test_a_document_without_a_scale_is_not_passed_over_in_silence(client, shared):
    await client.add_watch("metres", Query(["ship", "pier"], within="5m"))
    objects = b'<a m:bbox="0 0 1 1">ship</a><b m:bbox="0 2 1 3">pier</b>'
    await client.add("pixels", b'<r xmlns:m="urn:prtkq:meta">%b</r>' % objects)
    assert alerts_of(shared, "metres") == []
    wait_until(lambda: "the watch 'metres' may miss answers" in shared.daemon.log)
