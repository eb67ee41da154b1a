"""Detections as messages, and every query option over two shards and in watches."""

import csv
import gzip
import json
import random

import msgpack
import numpy as np
import pytest

from prtkq_stream import DocumentError, Index, Query, QueryError
from prtkq_stream.calibration.features import TERMS
from prtkq_stream.calibration.file import save_calibration
from prtkq_stream.calibration.model import Calibration, Domain
from tests.daemon.samples import answers, saying

BOX_COLUMNS = ("xmin", "ymin", "xmax", "ymax")
META = {"time": "2026-03-01T10:00:00Z", "pixel-size": 0.3}
PAIR = {
    "detections": [
        {"class": "ship", "score": 0.9, "bbox": [10, 10, 50, 30]},
        {"class": "harbor", "score": 0.8, "polygon": [60, 10, 100, 12, 100, 30, 60, 30]},
    ],
    "meta": META,
}
FEATURES = {
    "type": "FeatureCollection",
    "features": [
        {
            "type": "Feature",
            "properties": {"class": name, "score": score},
            "geometry": {"type": "Point", "coordinates": [longitude, 60]},
        }
        for name, score, longitude in [("ship", 0.9, 5), ("harbor", 0.8, 5.00005)]
    ],
}
QUERIES = [
    Query(["ship", "tank"], 0.2, limit=0, within=40, evidence=True),
    Query(["ship", "ship", "ship"], 0.1, limit=0, within="20m", time="2026-03-02/.."),
    Query(["ship"], 0.3, limit=0, within=30, without=["tank"], whole=True, bbox=[0, 0, 150, 150]),
    Query(["ship", "tank"], 0.3, limit=0, per="image", where={"sensor": "wv*"}, evidence=True),
    Query(["ship", "tank"], 0.3, limit=0, whole=True, bbox=[0, 0, 50, 50]),
]


def image(seed):
    rng = random.Random(seed)
    corners = np.array([[rng.randrange(200), rng.randrange(200)] for _ in range(16)])
    classes = rng.choices(["ship", "ship", "tank", "storage-tank"], k=16)
    scores = np.array([rng.randrange(20, 100) / 100 for _ in classes])
    meta = META | {"time": f"2026-03-0{seed % 3 + 1}", "sensor": rng.choice(["wv2", "s1"])}
    return f"image-{seed}", np.hstack([corners, corners + 20]), classes, scores, meta


def test_any_producer_can_send_detections(shared):
    text = json.dumps(PAIR).encode()
    values = {
        "json": text,
        "marked": b"\xef\xbb\xbf \n" + text,
        "gzip": gzip.compress(text),
        "msgpack": msgpack.packb(PAIR),
        "msgpack-gzip": gzip.compress(msgpack.packb(PAIR)),
        "geojson": json.dumps(FEATURES).encode(),
    }
    assert {receipt["status"] for receipt in shared.index(values.items())} == {"indexed"}
    reply = shared.ask(["ship", "harbor"], within="4m")
    assert reply["applied"] == ["within"]
    assert {a["document"]: round(a["probability"], 9) for a in reply["answers"]} == dict.fromkeys(
        values, 0.72
    )


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"detections": [PAIR["detections"][0], {"class": "a", "score": 0.5}]}, "2"),
        ({"detections": [PAIR["detections"][0] | {"score": float("nan")}]}, "detection 1"),
        (PAIR | {"meta": {"time": "noon"}}, "noon"),
        ({"boxes": []}, "detections"),
        (b"[1, 2]", "must be an object"),
        (b'{"detections": [', "not valid JSON"),
        (b"\x81\xc1", "not valid MessagePack"),
        (gzip.compress(json.dumps(PAIR).encode())[:-12], "truncated"),
    ],
    ids=range(8),
)
def test_a_bad_message_is_dead_lettered_with_its_cause(shared, request, value, cause):
    (receipt,) = shared.index([(request.node.name, value)])
    reason = dict(shared.wait_for("dead-letters", request.node.name).headers())["prtkq_reason"]
    assert receipt["status"] == "rejected"
    assert cause in reason.decode().removeprefix(request.node.name)


def test_arrays_give_the_same_document_as_a_file(index, tmp_path):
    id, boxes, classes, scores, meta = image(1)
    with (tmp_path / "found.csv").open("w") as file:
        rows = [(id, c, s, *box) for c, s, box in zip(classes, scores, boxes, strict=True)]
        csv.writer(file).writerows([["image", "class", "score", *BOX_COLUMNS], *rows])
    index.add(tmp_path / "found.csv", meta=meta)
    from_file = list(index.elements(id))
    index.add_detections(id, boxes, classes, scores, meta)
    assert list(index.elements(id)) == from_file


async def test_every_option_over_two_shards_and_in_watches(start_daemon, connect, wire, index):
    for daemon in [start_daemon("--shard", shard, ready=False) for shard in ("0/2", "1/2")]:
        daemon.wait_ready()
    async with connect() as client:
        for number, query in enumerate(QUERIES):
            await client.add_watch(str(number), query)
        for seed in range(12):
            index.add_detections(*image(seed))
            await client.add_detections(*image(seed))
        with pytest.raises(DocumentError, match="score"):
            await client.add_detections("bad", [[0, 0, 1, 1]], ["ship"], [7])
        for number, query in enumerate(QUERIES):
            expected = index.search(query)
            assert expected.total
            assert answers(await client.search(query)) == answers(expected)
            alerts = [alert for alert in wire.values("alerts") if alert["watch"] == str(number)]
            alerted = [answer for alert in alerts for answer in answers(alert)[1]]
            assert sorted(map(str, alerted)) == sorted(map(str, answers(expected)[1]))
            best = expected.answers[0]
            asked = {"document": best.document, "element": best.dewey} | query.to_dict()
            assert await client.explain(**asked) == index.explain(**asked)
            assert index.explain(**asked).is_answer


async def test_an_index_keeps_to_its_calibration(start_daemon, connect, tmp_path):
    files = [tmp_path / "one.json", tmp_path / "other.json"]
    for weight, file in enumerate(files, 1):
        shared = (weight / 10,) * len(TERMS)
        save_calibration(Calibration(Domain(0.01, 1, 20, 500), shared, {}, ()), file, {})
    daemon = start_daemon()
    daemon.stop()
    daemon.start("--calibration", files[0])
    with Index.open(tmp_path / "library.idx", writable=True) as library:
        library.add_detections(*image(1), calibration=files[0])
        expected = library.query(["ship"], 0.01, within=1)
    async with connect() as client:
        await client.add_detections(*image(1))
        assert answers(await client.query(["ship"], 0.01, within=1)) == answers(expected)
    assert "score" in expected.answers[0].attributes
    daemon.stop()
    for flags in (["--calibration", files[1]], []):
        assert daemon.start(*flags, ready=False).wait_exit() == 1
        assert "this index was filled with the calibration" in daemon.log
    daemon.start("--calibration", files[0])


async def test_a_reply_past_the_limit_is_refused(start_daemon, connect):
    start_daemon("--max-reply-mb", "1")
    async with connect() as client:
        await client.add("long", saying("<item>herring</item>" * 8000))
        assert len((await client.query(["herring"], limit=1000)).answers) == 1000
        with pytest.raises(QueryError, match=r"limit of 1 MiB.*--max-reply-mb"):
            await client.query(["herring"], limit=0)
