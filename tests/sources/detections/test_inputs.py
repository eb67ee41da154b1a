"""Small invented files in the shapes of real producers', each once misread or refused."""

import pytest

from tests.sources.detections.reading import INPUTS, PAIR, attempt, images, meta, refusal

IN_FRACTIONS = [("harbor", 0.8, "0.3 0.1 0.5 0.3"), ("ship", 0.9, "0.05 0.1 0.25 0.3")]
WEAK = [("bridge", 0.2, "60 10 100 30"), ("tugboat", 0.1, "10 10 50 30")]
CLASSES = "radians/classes.txt"


@pytest.fixture(autouse=True)
def among_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


def chances(index, *keywords):
    result = index.query(keywords, threshold=0.001)
    return [(round(a.probability, 6), a.attributes["bbox"]) for a in result.answers]


def rounded(found):
    return [(name, [round(float(side)) for side in box.split()]) for name, _, box in found]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("detector-xml/voc.xml", {"8.jpg": WEAK}),
        ("json/ultralytics.json", {"ultralytics": PAIR}),
        ("json/ultralytics.csv", {"ultralytics": PAIR}),
        ("json/roboflow.json", {"roboflow": PAIR}),
        ("json/megadetector.json", {"a.jpg": IN_FRACTIONS}),
        ("json/rekognition.json", {"rekognition": IN_FRACTIONS}),
        ("json/sahi.json", {"sahi": PAIR}),
        ("json/sink.json", {"0": PAIR[1:], "1": PAIR[:1]}),
        ("lost-scores/sink.csv", {"0": PAIR[1:], "1": PAIR[:1]}),
        ("packed/dota.zip", {"a": PAIR}),
        (
            "lost-scores/instances.json",
            {"a.jpg": [("harbor", 0.2, "60 10 100 30"), ("ship", 0.1, "10 10 50 30")]},
        ),
        (
            "tables/predictions.csv",
            {
                "a.tif": [("Bird", 0.9, "2300 700 2400 800"), ("Nest", 0.8, "2420 700 2500 800")],
                "b.tif": [("Bird", 0.7, "100 100 180 180")],
            },
        ),
        (
            "tables/p.csv",
            {
                "aa01v": [
                    ("fishing vessel", 0.8, "220 110 220 110"),
                    ("vessel", 0.9, "200 100 200 100"),
                ]
            },
        ),
        (
            "tables/uav01.txt",
            {
                "uav01/0000001": [("car", 0.9, "10 10 50 30"), ("pedestrian", 0.8, "60 10 100 30")],
                "uav01/0000002": [("car", 0.7, "12 10 52 30")],
            },
        ),
    ],
)
def test_read_with_no_flag_and_no_doubt(path, expected, caplog):
    assert images(path) == expected
    assert caplog.text == ""


def test_lists_of_labels_scores_and_boxes():
    assert images("json/mmdet-inferencer.json", classes=CLASSES) == {"mmdet-inferencer": PAIR}


def test_segments_keep_their_score_and_lose_their_track():
    assert images("lost-scores/segments.txt", classes=CLASSES) == {
        "segments": [("harbor", 0.4, "0.3 0.1 0.45 0.2"), ("ship", 0.3, "0.1 0.1 0.25 0.2")]
    }


@pytest.mark.parametrize("path", ["detector-xml/fair1m.xml", "detector-xml/voc.xml"])
def test_detectors_xml_is_not_certain(index, path):
    index.add(path)
    assert chances(index, "tugboat", "bridge") == [(0.02, "10 10 100 30")]


@pytest.mark.parametrize(
    ("path", "crs"),
    [
        ("detector-xml/d.kml", "OGC:CRS84"),
        ("tables/chips.json", "OGC:CRS84"),
        ("packed/d.gpkg.gz", "EPSG:32631"),
        ("packed/d.shp", "EPSG:32631"),
        ("packed/d.parquet", "EPSG:32631"),
    ],
)
def test_maps(index, path, crs, caplog):
    index.add(path)
    (answer,) = index.query(["ship", "harbor"]).answers
    assert (round(answer.probability, 9), answer.attributes["crs"]) == (0.72, crs)
    assert caplog.text == ""


def test_radians(caplog):
    ships = [("ship", [112, 50, 128, 150]), ("ship", [92, 50, 108, 150])]
    found = images("radians/results.bbox.json", classes=CLASSES, angle_unit="radians")
    assert rounded(found["quay"]) == [("harbor", [132, 50, 148, 150]), *ships]
    assert rounded(images("radians/a.csv")["a"]) == ships
    assert caplog.text == ""
    images("radians/results.bbox.json", classes=CLASSES)
    assert "--angle-unit radians" in caplog.text


def test_a_score_before_the_box(index, caplog):
    classes = "wrong-column/classes.names"
    index.add("wrong-column/tile1.txt", classes=classes, columns="class,score,cx,cy,w,h")
    assert chances(index, "ship", "harbor")[0][0] == 0.855
    assert caplog.text == ""
    images("wrong-column/tile1.txt", classes=classes)
    assert "--columns class,score,cx,cy,w,h" in caplog.text


def test_pictures_under_name_are_a_doubt(caplog):
    images("wrong-column/pred.csv")
    assert "--field image=name" in caplog.text


def test_tracks_are_not_offered_a_scale():
    message = refusal("wrong-column/tracks.txt")
    assert "looks like a track" in message
    assert "--score-scale" not in message


def test_records_that_yield_nothing_are_an_error():
    assert "holds no detections" in refusal("json/megadetector.json", format="coco")


@pytest.mark.parametrize(
    "paths", [["one-map/d.geojson"], ["one-map/ships.geojson", "one-map/harbors.geojson"]]
)
def test_one_map(paths, caplog):
    assert [found[:2] for found in images(*paths, id="port")["port"]] == [p[:2] for p in PAIR]
    assert caplog.text == ""
    assert len(images(*paths)) == 2
    assert "--id" in caplog.text


def test_tiles(index, caplog):
    assert index.add("one-map/tiles", merge_tiles=True) == ["P1"]
    assert chances(index, "ship", "harbor") == [(0.72, "480 10 570 30")]
    assert caplog.text == ""
    assert len(images("one-map/tiles")) == 2
    assert "--merge-tiles" in caplog.text


def test_open_buildings_are_in_degrees():
    roots, _ = attempt("tables/b.csv")
    assert meta(roots["tables/b.csv"], "crs") == "OGC:CRS84"


@pytest.mark.parametrize("min_score", [0.5, None])
def test_an_unknown_confidence_does_not_cost_the_file(min_score, caplog):
    found = images("tables/part-00001.csv.gz", id="a", min_score=min_score)
    assert [score for _, score, _ in found["a"]] == [0.8, 0.95]
    assert ("-1 is unknown" in caplog.text) == (min_score is None)
