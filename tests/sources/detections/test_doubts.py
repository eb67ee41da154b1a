"""Each doubt's advice is taken from the message and followed: it must read rightly, in silence."""

import json

import pytest

from prtkq_stream import DocumentError
from prtkq_stream.sources.detections.message import document_of_message
from tests.sources.detections.reading import (
    INPUTS,
    advice_in,
    attempt,
    converted,
    images,
    meta,
    refusal,
    run,
    write,
)

SHIP = [("ship", 0.9, "10 20 40 60")]
CERTAIN = [("ship", 1, "10 20 40 60")]
BOX, ROW = "xmin,ymin,xmax,ymax", "10,20,40,60"
PLOT = "POLYGON ((4.1 52, 4.11 52, 4.11 52.01, 4.1 52))"
FOUND = {"label": "ship", "score": 0.9, "xmin": 10, "ymin": 20, "xmax": 40, "ymax": 60}
POSE = "0 .5 .5 .1 .2 " + ".48 .45 .9 .52 .55 .8 .5 .5 .7 " * 3 + ".9"
NEAR_THE_ORIGIN = json.dumps(
    {
        "type": "Feature",
        "properties": {"class": "ship", "score": 0.9},
        "geometry": {"type": "Polygon", "coordinates": [[[10, 20], [40, 20], [40, 60], [10, 20]]]},
    }
)


def coco(*boxes, **members):
    record = {"image_id": "a", "category_name": "ship", "score": 0.9} | members
    return json.dumps([record | {"bbox": box} for box in boxes])


# A file, and what each piece of advice about it must give, in the message's order.
DOUBTS = {
    "a fraction that may be a score": (
        f"image,class,p,{BOX}\na,ship,0.9,{ROW}",
        [{"a": SHIP}, {"a": CERTAIN}],
    ),
    "a name like a score's": (
        f"image,class,Det Confidence %,{BOX}\na,ship,90%,{ROW}",
        [{"a": SHIP}, {"a": CERTAIN}],
    ),
    "a nested name like a score's": (
        coco([10, 20, 30, 40], score=None).replace('"score": null', '"x": {"det_score": 0.9}'),
        [{"a": SHIP}, {"a": CERTAIN}],
    ),
    "empty scores": (f"image,class,score,{BOX}\na,ship,,{ROW}", [{"a": CERTAIN}]),
    "scores of nought": (f"image,class,score,{BOX}\na,ship,0,{ROW}", [{"a": CERTAIN}]),
    "an unknown score": (
        f"image,class,score,{BOX}\na,ship,0.9,{ROW}\nb,ship,-1,{ROW}",
        [{"a": SHIP, "b": []}, {"a": CERTAIN, "b": CERTAIN}],
    ),
    "corner or centre": (
        "image,class,score,X,Y,w,h\na,ship,0.9,25,40,30,40",
        [{"a": [("ship", 0.9, "25 40 55 80")]}, {"a": SHIP}],
    ),
    "an angle of no unit": (
        "image,class,score,cx,cy,w,h,angle\na,ship,0.9,25,40,30,40,0",
        [{"a": SHIP}] * 3,
    ),
    "small angles": (
        coco([25, 40, 40, 30, 1.5707963267948966]),
        [{"a": SHIP}, None],
    ),
    "pictures under another name": (
        f"source,class,score,{BOX}\na.jpg,ship,0.9,{ROW}\nb.jpg,ship,0.9,{ROW}",
        [{"a.jpg": SHIP, "b.jpg": SHIP}, {"t": SHIP}],
    ),
    "frames of two videos": (
        f"video,frame,class,score,{BOX}\nu,1,ship,0.9,{ROW}\nv,1,ship,0.9,{ROW}",
        [{"u/1": SHIP, "v/1": SHIP}],
    ),
    "frames of one file": (
        f"file,frame,class,score,{BOX}\nu.mp4,1,ship,0.9,{ROW}\nu.mp4,2,ship,0.9,{ROW}",
        [{"u.mp4/1": SHIP, "u.mp4/2": SHIP}],
    ),
    "frames of a clip": (
        f"file,frame,class,score,{BOX}\nu,1,ship,0.9,{ROW}\nu,2,ship,0.9,{ROW}",
        [{"u/1": SHIP, "u/2": SHIP}, {"u": SHIP}],
    ),
    "times in a clip": (
        f"file,timestamp,class,score,{BOX}\nu,1.5,ship,0.9,{ROW}\nu,2,ship,0.9,{ROW}",
        [{"u/1.5": SHIP, "u/2": SHIP}, {"u": SHIP}],
    ),
    "two cameras": (
        f"camera,image,class,score,{BOX}\nn,a,ship,0.9,{ROW}\ns,a,ship,0.9,{ROW}",
        [{"n/a": SHIP, "s/a": SHIP}, {"a": SHIP}],
    ),
    "lists too long to be told at the start": (
        f"{json.dumps([FOUND] * 1000)}\n{json.dumps([FOUND])}",
        [{"t/1": SHIP, "t/2": SHIP}, {"t": SHIP}],
    ),
    "the image's size beside the box's": (
        "image,width,height,class,score,cx,cy,bbox_w,bbox_h\na,50,80,ship,0.9,25,40,30,40",
        [{"a": SHIP}, {"a": [("ship", 0.9, "0 0 50 80")]}],
    ),
    "a point beside a size": (
        "image,class,score,x,y,box_w,box_h\na,ship,0.9,25,40,30,40",
        [
            {"a": [("ship", 0.9, "25 40 55 80")]},
            {"a": SHIP},
            {"a": [("ship", 0.9, "25 40 25 40")]},
        ],
    ),
    "a point beside a corner": (
        f"image,class,score,x,y,x2,y2\na,ship,0.9,{ROW}",
        [{"a": SHIP}, {"a": [("ship", 0.9, "10 20 10 20")]}],
    ),
    "a heading": (
        "image,class,score,cx,cy,w,h,heading\na,ship,0.9,25,40,40,30,90",
        [{"a": SHIP}, {"a": [("ship", 0.9, "5 25 45 55")]}],
    ),
    "CVAT's rotation in COCO": (
        coco([5, 25, 40, 30], attributes={"rotation": 90.0}),
        [{"a": SHIP}, {"a": [("ship", 0.9, "5 25 45 55")]}],
    ),
    "Detectron2's box mode": (
        coco([10, 20, 40, 60], bbox_mode=0),
        [{"a": SHIP}, {"a": [("ship", 0.9, "10 20 50 80")]}],
    ),
    "a name beside a species": (
        f"image,name,species,score,{BOX}\na,first,ship,0.9,{ROW}",
        [{"a": SHIP}, {"a": [("first", *SHIP[0][1:])]}],
    ),
    "pixels or degrees in GeoJSON": (NEAR_THE_ORIGIN, [{"t": SHIP}, {"t": SHIP}]),
    "FiftyOne's box": (
        '[{"file": "a", "label": "ship", "confidence": 0.9, "bounding_box": [10, 20, 30, 40]}]',
        [{"a": SHIP}],
    ),
    "TensorFlow's box": (
        '{"file": "a", "detection_boxes": [[20, 10, 60, 40]], "detection_classes": ["ship"], '
        '"detection_scores": [0.9]}',
        [{"a": SHIP}],
    ),
    "corners in a COCO box": (coco(*[[10, 20, 40, 60]] * 10), [{"a": SHIP}, None]),
    "degrees in WKT": (f'image,class,score,wkt\na,ship,0.9,"{PLOT}"', [None, None]),
    "a track for a score": ("0 .5 .5 .2 .2 7", [{"t": [("ship", 1, "0.4 0.4 0.6 0.6")]}]),
    "a score before the box": (
        "0 .95 .5 .5 .2 .2",
        [{"t": [("ship", 0.95, "0.4 0.4 0.6 0.6")]}, {"t": [("ship", 0.2, "0.7 0.4 1.2 0.6")]}],
    ),
    "a track or a corner": (
        "0 .1 .1 .2 .1 .3 .2 .2 .3 .1 .2 .5 1",
        [{"t": [("ship", 0.5, "0.1 0.1 0.3 0.3")]}, {"t": [("ship", 1, "0.1 0.1 0.5 1")]}],
    ),
    "a pose": (POSE, [{"t": [("ship", 0.9, "0.45 0.4 0.55 0.6")]}, None]),
    "an unknown table": (f"image,kind,p,l,t,r,b\na,ship,0.9,{ROW}", [{"a": SHIP}]),
    "an unknown JSON": (
        '{"file": "a", "out": {"hits": [{"what": "ship", "p": 0.9, "at": [10, 20, 40, 60]}]}}',
        [{"a": SHIP}],
    ),
    "lists under the names of images": (
        json.dumps({"a": [FOUND], "b": [FOUND]}),
        [{"a": SHIP, "b": SHIP}],
    ),
    "records under the names of images": (
        json.dumps({"a": FOUND, "b": FOUND}),
        [{"a": SHIP, "b": SHIP}],
    ),
    "corners that are no records": (
        json.dumps(
            {
                "file": "a",
                "all": [
                    {"name": "ship", "score": 0.9, "at": [{"x": 10, "y": 20}, {"x": 40, "y": 60}]}
                ],
            }
        ),
        [{"a": SHIP}],
    ),
    "a class first, or xView": ("0 10 20 40 60 0.9", [{"t": SHIP}]),
    "a turned box or a triangle": (
        "0 .5 .5 .2 .2 0 .9",
        [{"t": [("ship", 0.9, "0.4 0.4 0.6 0.6")]}, None],
    ),
    "a list in a cell": ('image,class,score,bbox\na,ship,0.9,"[10, 20, 40, 60]"', [{"a": SHIP}]),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_advice_works(tmp_path, monkeypatch, caplog, doubt):
    monkeypatch.chdir(tmp_path)
    text, results = DOUBTS[doubt]
    write(tmp_path, {"t": text, "names": "ship"})
    said = run("convert", "t").stderr + caplog.text
    advice = advice_in(said)
    assert len(advice) >= len(results), said
    for flags, expected in zip(advice, results, strict=False):
        caplog.clear()
        found = converted("t", "--classes", "names", *flags)
        assert found == (expected or found) and any(found.values()), flags
        assert "--" not in caplog.text, flags


def test_unknown_columns_are_shown_with_an_example():
    message = refusal(b"ship 0.9 10 20 40 60 3 1", id="a")
    assert "8 columns of `ship 0.9 10 20 40 60 3 1`" in message
    assert "--columns class,score,xmin,ymin,xmax,ymax" in message
    columns = "class,score,xmin,ymin,xmax,ymax,-,-"
    assert images(b"ship 0.9 10 20 40 60 3 1", id="a", columns=columns) == {"a": SHIP}


def test_an_unknown_layout_is_refused_with_its_fields():
    assert "fields image, kind, p, l, t, r, b;" in refusal(DOUBTS["an unknown table"][0].encode())
    assert "fields what, p, at;" in refusal(DOUBTS["an unknown JSON"][0].encode())


def test_wkt_can_be_said_to_be_in_degrees():
    roots, _ = attempt(DOUBTS["degrees in WKT"][0].encode(), fields={"geography": "wkt"})
    assert meta(roots["a"], "crs") == "OGC:CRS84"


def test_rows_that_start_with_an_image_are_not_read_as_classes(tmp_path):
    path = write(tmp_path, {"ship.txt": "P0001 0.9 10 20 40 60"})
    assert "--format dota|voc-text" in refusal(path)
    assert images(path, format="dota") == {"P0001": SHIP}


def test_several_replies_without_names_are_a_doubt(tmp_path, caplog):
    reply = (INPUTS / "json/roboflow.json").read_text()
    images(write(tmp_path, {"r.json": f"[{reply}, {reply}]"}))
    assert "several lists of 'predictions', which are taken as one image" in caplog.text


def test_a_scale_that_was_not_needed_is_a_doubt(caplog):
    images(f"image,class,score,{BOX}\na,ship,0.9,{ROW}".encode(), score_scale=100)
    assert "without --score-scale" in caplog.text


def test_a_doubt_is_said_once_for_many_files(tmp_path, caplog):
    write(tmp_path, {f"{n}.txt": "0 .95 .5 .5 .2 .2" for n in range(30)})
    images(tmp_path)
    assert caplog.text.count("--columns class,score") == 1
    assert "also in 29 more" in caplog.text


def test_a_score_outside_the_records_is_a_doubt(caplog):
    text = json.dumps([{"conf": 0.9, "boxes": [{"x1": 10, "y1": 20, "x2": 40, "y2": 60}]}]).encode()
    assert images(text, id="a", fields={"score": "conf"}) == {"a": [("object", *SHIP[0][1:])]}
    assert caplog.text == ""
    images(text, id="a")
    assert "something named 'conf', but all is taken as certain" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "ship 0.1 0.1 0.2 0.3 0.9",
        "a.jpg ship 0.9 10 10 20 30",
        "a,10,10,20,30,ship",
        f'id,kind,at\n-,-,-\n0,ship,"{FOUND}"\n1,ship,"{FOUND}"',
        "1,-1,794.2,47.5,71.2,174.8,0.67,-1,-1,-1",
        json.dumps([{"pred": FOUND, "truth": FOUND, "id": 1}]),
    ],
)
def test_near_misses_of_known_layouts_are_refused(text):
    assert "cannot tell" in refusal(text.encode(), id="a")


def test_a_pixel_size_settles_that_vast_objects_are_in_pixels(caplog):
    def crs(text, **options):
        return meta(attempt(text.encode(), id="a", **options)[0]["a"], "crs")

    scaled = {"meta": {"pixel-size": 0.5}}
    assert crs(NEAR_THE_ORIGIN, **scaled) is None
    assert crs(NEAR_THE_ORIGIN, fields={"geometry": "geometry"}) is None
    assert crs(NEAR_THE_ORIGIN, fields={"geography": "geometry"}, **scaled) == "OGC:CRS84"
    small = NEAR_THE_ORIGIN.replace("40", "10.001").replace("60", "20.001")
    assert crs(small, **scaled) == "OGC:CRS84"
    assert caplog.text == ""


def test_a_message_of_vast_objects_must_say_that_they_are_in_pixels():
    message = {"type": "FeatureCollection", "features": [json.loads(NEAR_THE_ORIGIN)]}
    with pytest.raises(DocumentError, match=r"no crs or pixel-size .* over a degree across$"):
        document_of_message("a", "topic", message)
    scaled = document_of_message("a", "topic", message | {"meta": {"pixel-size": 0.5}})
    assert b"ship" in scaled.content and b"crs" not in scaled.content


def test_fields_that_agree_within_each_image_are_no_doubt(caplog):
    rows = "".join(f"\n{name},{name},{ord(name)},0,ship,0.9,{ROW}" for name in "aab")
    assert images(f"image,camera,time,heading,class,score,{BOX}{rows}".encode()).keys() == {*"ab"}
    assert caplog.text == ""
