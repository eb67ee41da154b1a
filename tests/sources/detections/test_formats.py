import json

import pytest

from tests.sources.detections.reading import attempt, images, meta, refusal, write

SHIP = [("ship", 0.9, "10 20 40 60")]
RING = [[[10, 20], [40, 20], [40, 60], [10, 60], [10, 20]]]
RECORD = {"image_id": "a", "category_id": 7, "category_name": "ship", "score": 0.9}


def feature(geometry=None, **properties):
    geometry = geometry or {"type": "Polygon", "coordinates": RING}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


FEATURE = feature(image="a", class_id=7, label="ship", confidence=0.9)
ONE_SHIP = {
    "dota": ("Task1_ship.txt", "a 0.9 10 20 40 20 40 60 10 60\n"),
    "dota upright": ("Task2_ship.txt", "a 0.9 10 20 40 60\n"),
    "coco": ("r.json", json.dumps([RECORD | {"bbox": [10, 20, 30, 40]}])),
    "coco lines": ("r.jsonl", json.dumps(RECORD | {"bbox": [10, 20, 30, 40]}) + "\n"),
    "coco turned": ("r.json", json.dumps([RECORD | {"bbox": [25, 40, 40, 30, 90]}])),
    "coco poly": ("r.json", json.dumps([RECORD | {"poly": [10, 20, 40, 20, 40, 60, 10, 60]}])),
    "coco outline": ("r.json", json.dumps([RECORD | {"segmentation": [[10, 20, 40, 20, 10, 60]]}])),
    "coco data set": (
        "d.json",
        json.dumps(
            {
                "images": [{"id": 3, "file_name": "a"}],
                "categories": [{"id": 7, "name": "ship"}],
                "annotations": [
                    {"image_id": 3, "category_id": 7, "bbox": [10, 20, 30, 40], "score": 0.9}
                ],
            }
        ),
    ),
    "geojson": ("r.geojson", collection(FEATURE)),
    "geojson sequence": ("r.json", "\x1e" + json.dumps(FEATURE) + "\n"),
    "csv corners": ("r.csv", "image,xmin,ymin,xmax,ymax,label,score\na,10,20,40,60,ship,0.9\n"),
    "csv size": ("r.csv", "file,left,top,w,h,class,name,conf\na,10,20,30,40,7,ship,0.9\n"),
    "csv centre": ("r.csv", "image,cx,cy,width,height,class,prob\na,25,40,30,40,ship,90%\n"),
    "csv wkt": (
        "r.csv",
        'image,wkt,class,score\na,"POLYGON ((10 20, 40 20, 40 60, 10 20))",ship,.9',
    ),
}


@pytest.mark.parametrize("kind", ONE_SHIP)
def test_formats_are_detected_and_agree(tmp_path, kind):
    name, text = ONE_SHIP[kind]
    path = write(tmp_path, {name: text})
    assert images(path) == images(path, format=kind.split()[0]) == {"a": SHIP}


@pytest.mark.parametrize(
    ("row", "score", "box"),
    [
        ("0 0.5 0.4 0.2 0.4 0.9", 0.9, "0.4 0.2 0.6 0.6"),
        ("0 0.5 0.4 0.2 0.4", 1, "0.4 0.2 0.6 0.6"),
        ("0 0.5 0.4 0.2 0.4 0.9 12", 0.9, "0.4 0.2 0.6 0.6"),
        ("0 0.5 0.1 0.9 0.5 0.5 0.8 0.2 0.5 0.9", 0.9, "0.2 0.1 0.9 0.8"),
        ("0 0.5 0.1 0.9 0.5 0.5 0.8 0.2 0.5 0.9 3", 0.9, "0.2 0.1 0.9 0.8"),
    ],
)
def test_yolo_boxes_oriented_boxes_and_tracks(tmp_path, row, score, box):
    assert images(write(tmp_path, {"a.txt": row})) == {"a": [("class-0", score, box)]}


def test_visdrone_counts_its_classes_from_one(tmp_path):
    path = write(tmp_path, {"a.txt": "10,20,30,40,0.9,4,-1,-1\n"})
    assert images(path) == {"a": [("car", 0.9, "10 20 40 60")]}


def test_visdrone_ground_truth_leaves_out_ignored_regions(tmp_path):
    path = write(tmp_path, {"a.txt": "1,1,9,9,0,0,0,0\n10,20,30,40,1,4,0,2,\n"})
    assert images(path) == {"a": [("car", 1, "10 20 40 60")]}


def test_xview_is_named_after_its_image(tmp_path):
    write(tmp_path, {"5.tif.txt": "10 20 40 60 40 0.9 \n", "labels.txt": "11:plane\n40:ship\n"})
    assert images(tmp_path, classes=tmp_path / "labels.txt") == {"5.tif": SHIP}


def test_dota_class_files_make_one_input(tmp_path):
    files = {
        "Task2_ship.txt": "a 0.9 10 20 40 60\nb 0.5 0 0 1 1",
        "Task2_dock.txt": "a 0.4 0 0 5 5",
    }
    write(tmp_path, files | {"Task2_plane.txt": ""})
    expected = {"a": [("dock", 0.4, "0 0 5 5"), *SHIP], "b": [("ship", 0.5, "0 0 1 1")]}
    assert images(tmp_path) == images(*(tmp_path / name for name in files)) == expected


def test_a_bad_dota_class_file_holds_back_every_image(tmp_path):
    write(tmp_path, {"Task2_ship.txt": "a 0.9 1 2 4 6", "Task2_dock.txt": "a .4 0 0 5 5\na .4 0"})
    assert "Task2_dock.txt:2: expected" in refusal(tmp_path)


def test_a_bad_file_of_one_image_spares_the_others(tmp_path):
    write(tmp_path, {"a.txt": "0 .5 .5 .2 .2 .9", "b.txt": "0 .5 .5 .2 x .9", "c.txt": ""})
    roots, errors = attempt(tmp_path)
    assert list(roots) == ["a", "c"]
    assert errors == [f"{tmp_path}/b.txt:1: the coordinate 'x' is not a number"]


def test_ground_truth_is_certain_alone_and_skipped_beside_results(tmp_path, caplog):
    truth = "imagesource:synthetic\ngsd:0.1\n10 20 40 20 40 60 10 60 ship 0\n"
    write(tmp_path, {"a-truth/a.txt": truth, "results/Task2_ship.txt": "a 0.9 10 20 40 60"})
    assert images(tmp_path / "a-truth") == {"a": [("ship", 1, "10 20 40 60")]}
    assert "taken as certain" in caplog.text
    assert images(tmp_path) == {"a": SHIP}
    assert "a.txt: skipped" in caplog.text


def test_a_table_with_no_image_column_is_named_by_its_path(tmp_path, caplog):
    path = write(
        tmp_path, {"t.csv": "xmin,ymin,xmax,ymax,label,score,foto\n10,20,40,60,ship,0.9,a"}
    )
    assert images(path) == {str(path): SHIP}
    assert "not used: foto" in caplog.text
    assert images(path, id="a") == {"a": SHIP}


def test_spacenet_needs_a_scale_and_may_list_an_empty_image(tmp_path):
    text = (
        "ImageId,BuildingId,PolygonWKT_Pix,Confidence\n"
        'a,0,"POLYGON ((0 0 0, 4 0 0, 4 4 0, 0 0 0))",30\nb,-1,POLYGON EMPTY,1\n'
    )
    path = write(tmp_path, {"t.csv": text})
    assert "t.csv:2: the score 30 is above 1" in refusal(path)
    assert "above the scale of 20" in refusal(path, score_scale=20)
    assert images(path, score_scale=40) == {"a": [("building", 0.75, "0 0 4 4")], "b": []}


def test_min_score_applies_after_the_scale_and_keeps_an_emptied_image(tmp_path):
    path = write(tmp_path, {"Task2_ship.txt": "a 57 0 0 1 1\nb 56 0 0 1 1"})
    found = images(path, score_scale=100, min_score=0.57)
    assert found == {"a": [("ship", 0.57, "0 0 1 1")], "b": []}


def test_a_score_under_another_name_is_never_taken_as_certain():
    table = b"xmin,ymin,xmax,ymax,label,p_det\n10,20,40,60,ship,0.9"
    assert "--prob-attribute" in refusal(table, id="a")
    assert images(table, id="a", prob_attribute="p_det") == {"a": SHIP}


@pytest.mark.parametrize(
    ("members", "x", "crs"),
    [
        ({}, 4, "OGC:CRS84"),
        ({}, 4000, None),
        ({"crs": {"type": "name", "properties": {"name": "EPSG:4326"}}}, 4, "OGC:CRS84"),
        ({"crs": {"type": "name", "properties": {"name": "EPSG:32617"}}}, 4000, "EPSG:32617"),
    ],
)
def test_geojson_keeps_its_coordinate_system(members, x, crs):
    point = feature({"type": "Point", "coordinates": [x, 52]}, score=0.5)
    roots, _ = attempt(collection(point, **members).encode(), id="a")
    assert [meta(element, "crs") for element in roots["a"].iter()] == [crs, crs]


HEADER = "xmin,ymin,xmax,ymax,label,score\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "1,1,2,2,ship,NaN", ":2: the score 'NaN' is not a number"),
        (HEADER + "1,1,2,2,ship,", ":2: the detection has no score"),
        (HEADER + "1,1,2,2,ship,-0.2", "negative"),
        (HEADER + "1,1,2,2,,0.2", "no class"),
        (HEADER + "1,1,2,2,ship,0,9", "7 values, but the header names 6"),
        (HEADER + "1,1,2_0,2,ship,0.9", "not a number"),
        (HEADER + "1,1,1e99,2,ship,0.9", "too large"),
        (HEADER + "5,1,2,2,ship,0.9", "negative size"),
        (HEADER + '1,1,2,2,"ship,0.9\n1,1,2,2,ship,0.9', ":2: a quotation mark"),
        ("x,y,w,h,score\n1,1,2,2,0.9", "corner or its centre"),
        ("cx,cy,w,h,angle,score\n1,1,2,2,30,0.9", "angle"),
        ("x,y,score,conf\n1,1,0.2,0.9", "choose with --prob-attribute"),
        ("x,y,score,Score\n1,1,0.2,0.9", "two columns"),
        ("wkt,score\n" + "船" * 999 + ",0.9", "not valid WKT"),
        ("wkt,score\nPOLYGON ((1,0.9", "not valid WKT"),
        ("0;.5;.5;.2;.2;.9\n" + "0 .5 .5 .2 .2 .9\n" * 2, ":1: expected"),
        ("0 .5 .5 .2 .2 .9\n0 .5 .5 .2 .2", ":2: this detection has no score"),
        (
            "3 50 50 20 20 0.9",
            "--format",
        ),
        ("a 0.9 10 20 40 20 40 60 10 60", "class from the file's name"),
        ('[{"image_id": 1,\n "bbox": [1, 2', ":2: not valid JSON"),
        ('[{"image_id": 1, "score": 0.1, "score": 0.9}]', "two different values"),
        (json.dumps([RECORD]), "record 1: the record has neither"),
        (json.dumps([RECORD | {"bbox": [1, 2, 3, True]}]), "not a number"),
        ('[{"image_id": ' + "[" * 100_000, "nested too deeply"),
        (
            collection(feature({"type": "Polygon", "coordinates": [[[1]]]})),
            "feature 1: the geometry",
        ),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals_name_the_cause(text, cause):
    assert cause in refusal(text.encode(), id="a")
