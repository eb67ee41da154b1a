"""Layouts as their producers' sources and manuals give them; where we can, written by those."""

import json
import math
import sys
import zipfile

import numpy as np
import pytest
import shapely

from prtkq_stream.sources.detections.images import read_images
from prtkq_stream.sources.detections.model import AREA, DIFFICULT
from prtkq_stream.sources.options import InputOptions
from tests.sources.detections.reading import PAIR, attempt, images, meta, refusal, write

SHIP = [("ship", 0.9, "10 20 40 60")]
CERTAIN = [("ship", 1, "10 20 40 60")]
BOXES = [[10, 10, 50, 30], [60, 10, 100, 30]]
CORNERS = [10, 20, 40, 20, 40, 60, 10, 60]
RESULT = {"name": "ship", "class": 0, "confidence": 0.9}
BOX = {"x1": 10, "y1": 20, "x2": 40, "y2": 60}
TURNED = dict(zip(("x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4"), CORNERS, strict=True))
SEGMENTS = {"x": [10, 40, 25], "y": [20, 20, 60]}
PREDICTION = {"x": 25, "y": 40, "width": 30, "height": 40, "confidence": 0.9, "class": "ship"}
BNDBOX = "<bndbox><xmin>10</xmin><ymin>20</ymin><xmax>40</xmax><ymax>60</ymax></bndbox>"
SCORE = '<attribute name="score">0.9</attribute>'


def voc(inside):
    return f"<annotation><object><name>ship</name>{inside}</object></annotation>"


def cvat(shape, attributes):
    element = f'<{shape} label="ship" occluded="0" {attributes}>{SCORE}</{shape}>'
    return (
        f'<annotations><meta><task/></meta><image id="0" name="a">{element}</image></annotations>'
    )


LAYOUTS = {
    "ultralytics oriented": ("a.json", [RESULT | {"box": TURNED}]),
    "ultralytics tracked": ("a.json", [RESULT | {"box": BOX, "track_id": 3}]),
    "ultralytics segment": ("a.json", [RESULT | {"box": BOX | {"x2": 99}, "segments": SEGMENTS}]),
    "ultralytics lost mask": ("a.json", [RESULT | {"box": BOX, "segments": {"x": [], "y": []}}]),
    "ultralytics pose": ("a.json", [RESULT | {"box": BOX, "keypoints": SEGMENTS}]),
    "ultralytics table": ("a.csv", f'name,class,confidence,box\nship,0,0.9,"{BOX}"'),
    "pandas flattened": (
        "t.csv",
        "image,name,conf,box.x1,box.y1,box.x2,box.y2\na,ship,.9,10,20,40,60",
    ),
    "roboflow path": ("r.json", {"predictions": [PREDICTION | {"image_path": "a"}]}),
    "roboflow workflow": (
        "a.json",
        [{"predictions": {"image": {"width": 9, "height": 9}, "predictions": [PREDICTION]}}],
    ),
    "roboflow segment": (
        "a.json",
        {
            "predictions": [
                PREDICTION
                | {
                    "x": 0,
                    "points": [{"x": x, "y": y} for x, y in zip(*SEGMENTS.values(), strict=True)],
                }
            ]
        },
    ),
    "mmrotate": (
        "a.json",
        {"labels": [0], "scores": [0.9], "bboxes": [[25, 40, 40, 30, math.pi / 2]]},
    ),
    "torchvision": ("a.json", [{"boxes": [[10, 20, 40, 60]], "labels": [0], "scores": [0.9]}]),
    "paddle oriented": (
        "bbox.json",
        [{"image_id": "a", "category_id": 0, "bbox": CORNERS, "score": 0.9}],
    ),
    "megadetector in pixels": (
        "r.json",
        [
            {
                "file": "a",
                "detections": [{"category": "ship", "confidence": 0.9, "bbox": [10, 20, 40, 60]}],
            }
        ],
    ),
    "a saved message": (
        "a.json",
        {"detections": [{"class": "ship", "score": 0.9, "polygon": CORNERS}]},
    ),
    "nested by image": (
        "r.jsonl",
        {"image": "a", "width": 9, "objects": [{"label": "ship", "score": 0.9, "box": BOX}]},
    ),
    "text": ("a.txt", "ship 0.9 10 20 40 60"),
    "text with a number": ("a.txt", "0 0.9 10 20 40 60"),
    "text inside out": ("a.txt", "ship 0.9 10 20 40 60\nship 0 41 20 40 60"),
    "voc kit": ("comp4_det_test_ship.txt", "a 0.9 10 20 40 60"),
    "voc score attribute": ("a.xml", voc(BNDBOX).replace("<object>", '<object score="0.9">')),
    "voc from cvat": (
        "a.xml",
        voc(
            f"{BNDBOX}<attributes><attribute><name>score</name><value>0.9</value></attribute></attributes>"
        ),
    ),
    "voc turned": (
        "a.xml",
        voc(
            "<score>.9</score><robndbox><cx>25</cx><cy>40</cy><w>40</w>"
            f"<h>30</h><angle>{math.pi / 2}</angle></robndbox>"
        ),
    ),
    "cvat box": ("t.xml", cvat("box", 'xtl="10" ytl="20" xbr="40" ybr="60"')),
    "cvat turned": ("t.xml", cvat("box", 'xtl="5" ytl="25" xbr="45" ybr="55" rotation="90"')),
    "cvat polygon": ("t.xml", cvat("polygon", 'points="10,20;40,20;25,60"')),
    "cvat line": ("t.xml", cvat("polyline", 'points="10,20;40,60"')),
    "cvat ellipse": ("t.xml", cvat("ellipse", 'cx="25" cy="40" rx="15" ry="20"')),
    "cvat mask": ("t.xml", cvat("mask", 'rle="1, 2" left="10" top="20" width="30" height="40"')),
}


def saved(folder, name, content):
    return write(folder, {name: content if isinstance(content, str) else json.dumps(content)})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    classes = write(tmp_path, {"names": "ship"})
    assert images(saved(tmp_path, *LAYOUTS[layout]), classes=classes) == {"a": SHIP}


def test_angles_turn_clockwise_but_for_detectron2_s(tmp_path):
    def second_corner(content, **options):
        roots, _ = attempt(saved(tmp_path, "t", content), **options)
        return [round(float(n)) for n in meta(roots["a"][0], "polygon").split()[2:4]]

    def record(angle):
        return [{"image_id": "a", "category_id": 1, "bbox": [0, 0, 20, 0, angle], "score": 0.5}]

    assert second_corner(record(30)) == [9, -5]
    assert second_corner(record(math.radians(30)), angle_unit="radians") == [9, 5]
    assert second_corner("image,cx,cy,w,h,angle_deg\na,0,0,20,0,30") == [9, 5]


def test_blank_images_are_documents(tmp_path):
    write(tmp_path / "u", {"a.json": json.dumps([RESULT | {"box": BOX}]), "b.json": "[]"})
    assert images(tmp_path / "u") == {"a": SHIP, "b": []}
    assert images(saved(tmp_path, "b.csv", "name,class,confidence,box")) == {"b": []}
    blank = {"image": {"width": 9, "height": 9}, "predictions": []}
    assert images(saved(tmp_path, "b.json", blank)) == {"b": []}
    assert images(saved(tmp_path, "b.json", {"labels": [], "scores": [], "bboxes": []})) == {
        "b": []
    }
    table = "image,xmin,ymin,xmax,ymax,label,score\na,10,20,40,60,ship,0.9\nb,,,,,,"
    assert images(table.encode()) == {"a": SHIP, "b": []}


def test_megadetector_s_failures_are_not_taken_for_blanks(caplog):
    listed = [{"file": "a", "detections": []}, {"file": "b", "failure": "Failure image access"}]
    assert images(json.dumps({"images": listed, "detection_categories": {}}).encode()) == {"a": []}
    assert "detector failed" in caplog.text


def test_megadetector_s_videos_are_cut_into_frames():
    found = {"category": "1", "conf": 0.9, "bbox": [0, 0, 1, 1]}
    video = {"file": "v.mp4", "detections": [found | {"frame_number": n} for n in (0, 20)]}
    text = json.dumps({"images": [video], "detection_categories": {"1": "animal"}})
    assert list(images(text.encode())) == ["v.mp4/0", "v.mp4/20"]


def test_json_may_be_keyed_by_picture_or_start_with_a_blank_line():
    found = {"label": "ship", "score": 0.9, "box": BOX}
    assert images(json.dumps({"a.jpg": [found], "b.jpg": []}).encode()) == {
        "a.jpg": SHIP,
        "b.jpg": [],
    }
    lines = (json.dumps({"image": name, "objects": [found] * n}) for n, name in enumerate("ab"))
    assert images("\n".join(lines).encode()) == {"a": [], "b": SHIP}


def test_a_class_may_have_several_words(tmp_path):
    path = write(tmp_path, {"a.txt": "traffic light 0.5 1 2 3 4\nship 0.9 10 20 40 60"})
    assert images(path) == {"a": [*SHIP, ("traffic light", 0.5, "1 2 3 4")]}


def test_fair1m_s_possible_results_are_rivals():
    results = "".join(
        f"<possibleresult><name>{name}</name><probability>40</probability></possibleresult>"
        for name in ("Tugboat", "Warship")
    )
    points = "".join(f"<point>{xy}</point>" for xy in ("1,1", "5,1", "5,3", "1,3", "1,1"))
    found = f"<object>{results}<points>{points}</points></object>"
    xml = f"<annotation><objects>{found}</objects></annotation>"
    roots, _ = attempt(xml.encode(), id="a", score_scale=100)
    assert [(one.text, one.get("prob")) for one in roots["a"].findall("spot/mux/object")] == [
        ("Tugboat", "0.4"),
        ("Warship", "0.4"),
    ]


def test_cvat_tracks_are_cut_into_frames():
    boxes = "".join(
        f'<box frame="{frame}" outside="{frame}" xtl="10" ytl="20" xbr="40" ybr="60"/>'
        for frame in (0, 1)
    )
    xml = f'<annotations><track id="0" label="ship">{boxes}</track></annotations>'
    assert images(xml.encode()) == {"frame_000000": CERTAIN}


def test_other_kml_and_annotations_stay_documents():
    for xml in (
        b"<kml><Placemark><name>Pier</name></Placemark></kml>",
        b"<annotation>a</annotation>",
    ):
        assert attempt(xml, id="a")[0]["a"].tag != "image"


def test_xview3_s_labels_are_graded_not_scored():
    table = b"scene_id,detect_scene_row,detect_scene_column,is_vessel,confidence\na,1,2,False,HIGH"
    assert images(table) == {"a": [("structure", 1, "2 1 2 1")]}


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.txt", "1,1,9,9,0,0,0,0\n10,20,30,40,1,4,0,2", [("", AREA), ("car", 0)]),
        ("a.txt", "ship 1 2 3 4 difficult\ndock 1 2 3 4", [("dock", 0), ("ship", DIFFICULT)]),
        (
            "a.txt",
            "1 1 5 1 5 3 1 3 ship 1\n1 1 5 1 5 3 1 3 dock 0",
            [("dock", 0), ("ship", DIFFICULT)],
        ),
        ("a.xml", voc(f"<difficult>1</difficult>{BNDBOX}"), [("ship", DIFFICULT)]),
        (
            "a.json",
            [{"image_id": 1, "category_name": "ship", "bbox": [1, 2, 3, 4], "iscrowd": 1}],
            [("ship", AREA)],
        ),
    ],
)
def test_ground_truth_keeps_its_flags(tmp_path, caplog, name, content, expected):
    (image,) = read_images([saved(tmp_path, name, content)], InputOptions(), truth=True)
    found = image.detections
    assert (
        sorted(zip([found.names[c] for c in found.classes], found.flags, strict=True)) == expected
    )
    assert (found.scores, caplog.text) == (None, "")


@pytest.mark.parametrize("sink", ["CSVSink", "JSONSink"])
def test_supervision_writes_it(tmp_path, sink):
    supervision = pytest.importorskip("supervision")
    detections = supervision.Detections(
        np.array(BOXES, np.float32),
        confidence=np.array([0.9, 0.8]),
        class_id=np.array([0, 1]),
        data={"class_name": np.array(["ship", "harbor"])},
    )
    with getattr(supervision, sink)(str(tmp_path / "out")) as out:
        for frame in (0, 1):
            out.append(detections, {"frame_index": frame})
    assert images(tmp_path / "out") == {"0": PAIR, "1": PAIR}


def layer(path, driver, crs="EPSG:32631", **options):
    raw = pytest.importorskip("pyogrio.raw")
    if driver == "KML" and pytest.importorskip("pyogrio").__gdal_version__ < (3, 12):
        pytest.skip("this GDAL writes the first two fields as a name and a description")
    columns = [np.array(["ship", "harbor"], object), np.array([0.9, 0.8], np.float32)]
    shapes = shapely.to_wkb(shapely.box(*np.array(BOXES).T))
    names = ["label", "score"]
    raw.write(
        path, shapes, columns, names, driver=driver, geometry_type="Polygon", crs=crs, **options
    )
    return path


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("GPKG", "d.gpkg"),
        ("ESRI Shapefile", "d.shp"),
        ("FlatGeobuf", "d.fgb"),
        ("KML", "d.kml"),
        ("GeoJSON", "d.geojson"),
        ("GeoJSONSeq", "d.geojsonl"),
    ],
)
def test_gdal_writes_it(tmp_path, caplog, driver, name):
    layer(tmp_path / name, driver, "EPSG:4326")
    # A sequence declares no system, and these boxes are large enough to be pixels.
    said = {"id": "a", "fields": {"geography": "geometry"} if driver == "GeoJSONSeq" else None}
    roots, _ = attempt(tmp_path, **said)
    assert meta(roots["a"], "crs") == "OGC:CRS84"
    rounded = [(label, round(score, 6), box) for label, score, box in images(tmp_path, **said)["a"]]
    assert (rounded, caplog.text) == (PAIR, "")


def test_a_shapefile_needs_its_table_and_may_be_zipped(tmp_path):
    path = layer(tmp_path / "d.shp", "ESRI Shapefile")
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive:
        for suffix in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(path.with_suffix(suffix), f"in/d{suffix}")
    assert meta(attempt(tmp_path / "d.zip", id="a")[0]["a"], "crs") == "EPSG:32631"
    path.with_suffix(".dbf").unlink()
    assert "its .dbf file is not beside it" in refusal(path)


def test_layers_are_one_map_unless_one_is_chosen(tmp_path):
    path = layer(tmp_path / "d.gpkg", "GPKG", layer="north")
    layer(path, "GPKG", "EPSG:32632", layer="east")
    assert "--field records=NAME, from north, east" in refusal(path)
    assert images(path, id="a", fields={"records": "east"}) == {"a": PAIR}


def test_plain_parquet_is_a_table(tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    parquet.write_table(
        pyarrow.Table.from_pylist([RESULT | {"box": BOX, "image": "a"}]), tmp_path / "t"
    )
    assert images(tmp_path / "t") == {"a": SHIP}


def test_the_extra_is_named_when_it_is_lacking(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "prtkq-stream[gis]" in refusal(b"PAR1", id="a")


def test_lines_and_shapes_cut_at_the_antimeridian_keep_their_place():
    cut = "MULTIPOLYGON (((179 0, 180 0, 180 1, 179 0)), ((-180 0, -179 0, -180 1, -180 0)))"
    roots, _ = attempt(f'image,wkt\na,"{cut}"\nb,"LINESTRING (0 0, 5 5, 9 0)"'.encode())
    assert meta(roots["a"], "bbox") == "179 0 181 1"
    assert meta(roots["b"][0], "polygon") == "0 0 5 5 9 0 5 5"


@pytest.mark.parametrize(
    "geometry",
    [
        "GEOMETRYCOLLECTION (" * 50_000,
        "010700000001000000" * 50_000,
        "010700000002000000" + "0101000000" + "00" * 16 + "010700000001000000" * 50_000,
    ],
    ids=["text", "binary", "after a sibling"],
)
def test_geometries_that_would_overflow_the_stack_are_refused(geometry):
    assert "nests past the limit" in refusal(f"image,wkt\na,{geometry}".encode())


def test_large_wkb_is_read():
    discs = shapely.force_3d(
        shapely.multipolygons(shapely.buffer(shapely.points([[0, 0], [9, 0]]), 1, quad_segs=99))
    )
    for flavor in ("iso", "extended"):
        text = f"image,wkt\na,{shapely.to_wkb(discs, hex=True, flavor=flavor)}"
        assert images(text.encode()) == {"a": [("object", 1, "-1 -1 10 1")]}


def test_kml_whose_scores_became_descriptions_is_not_certain_in_silence(tmp_path, caplog):
    (tmp_path / "d.kml").write_text(
        '<kml><Schema><SimpleField name="score"/></Schema><Placemark><name>ship</name>'
        "<description>0.9</description><Point><coordinates>1,2</coordinates></Point>"
        "</Placemark></kml>"
    )
    attempt(tmp_path / "d.kml")
    assert "certain" in caplog.text
