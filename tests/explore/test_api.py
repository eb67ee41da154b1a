import csv
import io
import json
import re
import shlex

import jsonschema
import pytest
import shapely
from click.testing import CliRunner
from PIL import Image

from prtkq_stream import Index, Query
from prtkq_stream.cli.main import main
from prtkq_stream.explore import views
from prtkq_stream.query import FIELDS
from tests.explore.quay import HOSTILE, HOSTILE_ID, HULL
from tests.export.answers import image_xml, scan_xml

NEAR = {"keywords": ["ship", "storage-tank"], "within": "15m"}


def ok(response):
    assert response.status_code == 200, response.text
    return response.json()


def refusal(response):
    error = response.json()["error"]
    return response.status_code, error["code"], error["message"]


@pytest.mark.parametrize(
    "message",
    [
        {"keywords": ["ship", "storage-tank"], "threshold": 0.3},
        NEAR | {"evidence": True},
        {"keywords": ["ship"], "where": {"site": "s*"}},
        {"keywords": ["ships"]},
    ],
)
def test_a_query_gets_the_librarys_result(client, quay, message):
    reply = ok(client.post("/api/query", json=message | {"id": 7}))
    query = Query.from_dict(message)
    with Index.open(quay[0]) as index:
        expected = index.search(query).to_dict() | {"id": 7}
    assert reply.pop("applied", []) == query.extensions()
    assert reply | {"stats": None} == expected | {"stats": None}


def test_a_query_may_ask_for_an_explanation(client):
    message = NEAR | {"explain": {"document": "north", "element": "1.1"}}
    explanation = ok(client.post("/api/query", json=message))["explanation"]
    assert explanation["probability"] == pytest.approx(0.72)
    message["explain"]["document"] = "nowhere"
    assert refusal(client.post("/api/query", json=message))[:2] == (404, "not-found")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "not valid JSON"),
        (b"\xff{", "not valid JSON"),
        (b"[]", "must be an object"),
        (b"{}", "at least one keyword"),
        (b'{"keywords": ["a"], "threshold": 2}', "threshold must be"),
        (b'{"keywords": ["a"], "without": ["b"]}', "needs within"),
        (b'{"keywords": ["a"], "id": true}', "id must be"),
        (b'{"keywords": ["a"], "explain": 1}', "explain must be"),
        (b'{"keywords": ["a"], "after": [{"partition": 0, "offset": 1}]}', "only the daemon"),
        pytest.param(b" " * 70_000, "64 KiB", id="large"),
    ],
)
def test_a_bad_query_is_400_with_the_usual_error(client, body, cause):
    status, code, message = refusal(client.post("/api/query", content=body))
    assert (status, code) == (400, "bad-query")
    assert cause in message


def test_every_other_refusal_has_the_same_form(client):
    assert refusal(client.get("/api/words?limit=0"))[:2] == (400, "bad-query")
    assert refusal(client.get("/api/picture?document=north&left=640"))[:2] == (400, "bad-query")
    assert refusal(client.get("/docs"))[:2] == (404, "not-found")
    assert refusal(client.delete("/api/query"))[0] == 405
    window = "/api/objects?document=north" + "&window=nan" * 4
    assert refusal(client.post(window, json=NEAR))[:2] == (400, "bad-query")


@pytest.mark.parametrize("route", ["query", "gallery", "export?format=csv"])
def test_limits_name_their_flags(connect, quay, route):
    message = {"keywords": ["boat"]}
    status, _, cause = refusal(connect(*quay, max_bytes=2000).post(f"/api/{route}", json=message))
    assert (status, "--max-reply-mb" in cause) == (400, True)
    status, _, cause = refusal(connect(*quay, timeout=1e-9).post(f"/api/{route}", json=message))
    assert (status, "--query-timeout" in cause) == (504, True)


def test_openapi_describes_every_route_and_option(client):
    paths = ok(client.get("/openapi.json"))["paths"]
    scripts = re.findall(r'url\("(\w+)"', "".join(map(client_file(client), page_files(client))))
    assert {f"/api/{name}" for name in scripts} | {"/", "/page/{name}", "/api/query"} == set(paths)
    schema = paths["/api/query"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    assert set(schema["properties"]) == {*FIELDS, "id", "explain"}
    options = {"without": ["c"], "where": {"a": "b"}, "time": "2026-03-01/..", "bbox": [0, 0, 1, 1]}
    jsonschema.validate(Query.from_dict(NEAR | options).to_dict(), schema)


def client_file(client):
    return lambda name: client.get(f"/page/{name}").raise_for_status().text


def page_files(client):
    """All that the page loads, by following its links and imports."""
    found, texts = set(), [client.get("/").text]
    while texts:
        names = set(re.findall(r'"(?:page|\.)/([\w.]+)"', texts.pop())) - found
        found |= names
        texts += map(client_file(client), names)
    return found


def test_the_page_loads_nothing_from_elsewhere(client):
    texts = [client.get("/").text, *map(client_file(client), page_files(client) - {"icon.svg"})]
    assert len(texts) > 10
    assert not re.search(r"https?://|innerHTML|insertAdjacentHTML", "".join(texts))
    assert "default-src 'self'" in client.get("/").headers["content-security-policy"]
    assert client.get("/page/main.js").headers["content-type"].startswith("text/javascript")
    assert client.get("/page/..%2fserver.py").status_code == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "localhost:9000"}, 200),
        ({"host": "[::1]:8400"}, 200),
        (
            {
                "host": "127.0.0.1:1",
                "origin": "http://127.0.0.1:1",
                "sec-fetch-site": "same-origin",
            },
            200,
        ),
        ({"host": "foreign.invalid"}, 400),
        ({"host": "127.0.0.1.foreign.invalid:8400"}, 400),
        ({"host": "foreign.invalid@127.0.0.1"}, 400),
        ({"host": "127.0.0.1:x"}, 400),
        ({"host": ""}, 400),
        ({"origin": "http://127.0.0.1:9000"}, 400),
        ({"origin": "null"}, 400),
        ({"sec-fetch-site": "cross-site"}, 400),
    ],
)
def test_other_sites_are_refused(client, headers, status):
    assert client.get("/api/status", headers=headers).status_code == status


def test_a_link_from_another_site_opens_the_page(client):
    assert client.get("/?q=ship", headers={"sec-fetch-site": "cross-site"}).status_code == 200


def test_a_card_has_the_subject_its_neighbours_and_its_radius(client):
    reply = ok(client.post("/api/gallery", json=NEAR))
    (card,) = reply["answers"]
    grounds = {(shape["label"], shape["keyword"]) for shape in card["focus"]["grounds"]}
    assert grounds == {("ship", 0), ("storage-tank", 1)}
    assert shapely.Polygon(card["focus"]["reach"]).bounds == pytest.approx((70, 70, 230, 170))
    assert shapely.box(*card["focus"]["window"]).contains(shapely.box(70, 70, 260, 170))


def test_the_command_shown_gives_the_same_answers(client):
    message = NEAR | {"threshold": 0.2, "without": ["pier|jetty"], "where": {"site": "*th"}}
    reply = ok(client.post("/api/gallery", json=message | {"limit": 1}))
    printed = CliRunner().invoke(main, [*shlex.split(reply["command"])[1:], "--json"]).stdout
    (answer,) = json.loads(printed)["answers"]
    assert answer["probability"] == reply["answers"][0]["probability"] == pytest.approx(0.36)


def test_the_gallery_comes_in_batches(client):
    message = {"keywords": ["boat"], "limit": 50}
    every = ok(client.post("/api/gallery", json=message))["answers"]
    assert ok(client.post("/api/gallery?offset=36", json=message))["answers"] == every[36:]
    assert refusal(client.post("/api/gallery", json=message | {"limit": 0}))[0] == 400


def test_text_is_highlighted_as_it_is_matched(client):
    message = {"keywords": ["cafe*", "LISBON"], "explain": {"document": "book", "element": "1.1"}}
    (card,) = ok(client.post("/api/gallery", json=message))["answers"]
    assert card["spans"] == [["Cafés", True], [" <i>of</i> ", False], ["Lisbon", True]]
    lines = ok(client.post("/api/element", json=message))["lines"]
    assert [line["probability"] for line in lines] == [1, 1, 0.8]


def test_objects_are_those_of_a_window_or_page_and_limited(client, monkeypatch):
    def labels(**place):
        reply = ok(client.post("/api/objects", params=place, json=NEAR))
        return [(shape["label"], shape["keyword"]) for shape in reply["objects"]], reply["more"]

    assert labels(document="north", window=[250, 0, 640, 145]) == ([("storage-tank", 1)], False)
    assert labels(document="scan", page=1) == ([("first", None), ("page", None)], False)
    monkeypatch.setattr(views, "MAX_OBJECTS", 2)
    assert labels(document="marina") == ([("boat", None)] * 2, True)


def test_a_word_with_rival_readings_shows_the_one_asked_for(connect, index, tmp_path):
    rivals = b'<prob><poss prob="0.3">shop</poss><poss prob="0.6">ship</poss></prob>'
    index.add(scan_xml("RIVALS ahoy").replace(b"RIVALS", rivals), id="scan")
    client = connect(tmp_path / "test.idx")
    for keyword, shown in (("ahoy", ("ship", 0.54)), ("shop", ("shop", 0.27))):
        message = {"keywords": [keyword], "explain": {"document": "scan", "element": "1.1.1.1"}}
        word, _ = ok(client.post("/api/objects?document=scan&page=1", json=message))["objects"]
        assert (word["label"], round(word["probability"], 9)) == shown
    assert ok(client.post("/api/element", json=message))["text"] == "ship or shop"


def test_pictures_come_only_from_their_folder(client):
    area = {"left": 100, "top": 100, "width": 100, "height": 40}
    crop = Image.open(
        io.BytesIO(client.get("/api/picture", params={"document": "north"} | area).content)
    )
    assert (crop.size, crop.getpixel((50, 20))) == ((100, 40), pytest.approx(HULL, abs=8))
    for document in (HOSTILE_ID, "../secret.png", "south"):
        assert refusal(client.get("/api/picture", params={"document": document}))[0] == 404


def test_downloads_keep_text_as_text(client):
    message = {"keywords": ["wreck"], "within": 1, "evidence": True}
    (row,) = csv.DictReader(io.StringIO(client.post("/api/export?format=csv", json=message).text))
    assert (row["document"], row["count:wreck"], row["xmax"]) == (f"'{HOSTILE_ID}", "1", "30.0")
    assert row["snippet"].strip("… ") in HOSTILE
    (feature,) = ok(client.post("/api/export?format=geojson", json=message))["features"]
    assert feature["properties"]["document"] == HOSTILE_ID


def test_every_example_has_answers(client):
    reply = ok(client.get("/api/welcome"))
    assert reply["words"][0] == {"word": "boat", "count": 50}
    assert any("within" in example["query"] for example in reply["examples"])
    for example in reply["examples"]:
        assert ok(client.post("/api/query", json=example["query"]))["total"]
    assert ok(client.get("/api/words?prefix=sh"))["words"] == [{"word": "ship", "count": 3}]


def test_a_class_may_be_named_anything(connect, index, tmp_path):
    index.add(image_xml(("*a|", 0.9, "1 2 3 4"), ("b c", 0.9, "1 2 1 2")), id="odd")
    assert ok(connect(tmp_path / "test.idx").get("/api/welcome"))["examples"]


def test_any_shape_and_distance_can_be_shown(connect, index, tmp_path):
    boxes = ["0 0 0 0", "5 5 5 9", "9 9 1 1", "-1e15 0 1e15 1e-9", "1e-300 0 2e-300 0", "wide"]
    for n, box in enumerate(boxes):
        index.add(image_xml(("ship", 0.9, box), pixel_size="0.5"), id=f"{n}")
        Image.new("RGB", (8, 8)).save(tmp_path / f"{n}.png")
    for client in (connect(tmp_path / "test.idx"), connect(tmp_path / "test.idx", tmp_path)):
        assert ok(client.get("/api/welcome"))["examples"]
        for within in (None, 0, 1e-300, "3m", 1e300):
            message = {"keywords": ["ship"], "within": within}
            cards = ok(client.post("/api/gallery", json=message))["answers"]
            windows = [card["focus"]["window"] for card in cards if card["focus"]]
            assert len(windows) >= 4
            assert all(left < right and top < bottom for left, top, right, bottom in windows)


def test_it_follows_a_writer_and_writes_nothing(connect, index, tmp_path, monkeypatch):
    monkeypatch.setattr("prtkq_stream.explore.live._REST_FACTOR", 0)
    client = connect(tmp_path / "test.idx")
    assert ok(client.get("/api/welcome"))["words"] == []
    index.add(image_xml(("ship", 0.9, "1 2 3 4")), id="new")
    assert ok(client.post("/api/query", json={"keywords": ["ship"]}))["total"] == 1
    index.delete("new")
    index.close()
    files = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")}
    status = ok(client.get("/api/status"))
    assert ok(client.post("/api/gallery", json={"keywords": ["ship"]}))["total"] == 0
    assert ok(client.get("/api/status")) == status
    assert {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*")} == files
