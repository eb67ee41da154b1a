"""`--field`, `--columns`, and several inputs as one map."""

import json

import pytest

from prtkq_stream import DocumentError
from prtkq_stream.sources.options import InputOptions
from tests.sources.detections.reading import PAIR, attempt, converted, images, refusal, run, write
from tests.sources.detections.test_formats import collection, feature

SHIP = {"a": [("ship", 0.9, "10 20 40 60")]}
BY_INDEX = {"ymin": "at.0", "xmin": "at[1]", "ymax": "at.2", "xmax": "at.3"}


@pytest.mark.parametrize(
    ("content", "fields"),
    [
        ("Bild;Art;P;L;O;w;h\na;ship;0,9;10;20;30;40", "image=Bild class=art score=P left=L top=O"),
        ('id,label,conf,b\na,ship,.9,"(25. 40. 30. 40.)"', "image=id cxcywh=b"),
        (
            [{"i": "a", "m": {"n": "ship", "p": 0.9}, "b": [10, 20, 30, 40]}],
            "image=i class=m.n score=m.p xywh=b",
        ),
        (
            {
                "src": "a",
                "by": [
                    {
                        "name": "ship",
                        "all": [{"score": 0.9, "ring": [[10, 20], [40, 20], [9e1 - 50, 60]]}],
                    }
                ],
            },
            "records=by.all image=src class=name polygon=ring",
        ),
        (
            {"image": "a", "at": [[20, 10, 60, 40]], "names": ["ship"], "scores": [0.9]},
            "class=names " + " ".join(f"{role}={path}" for role, path in BY_INDEX.items()),
        ),
        (
            collection(feature(image="a", kind={"name": "ship", "p": 0.9})),
            "class=kind.name score=kind.p geometry=geometry",
        ),
        (
            "<annotation><filename>a</filename><object><name>ship</name><p>0.9</p><bndbox><xmin>10</xmin>"
            "<ymin>20</ymin><xmax>40</xmax><ymax>60</ymax></bndbox></object></annotation>",
            "score=p",
        ),
    ],
)
def test_fields(tmp_path, caplog, content, fields):
    path = write(tmp_path, {"t": content if isinstance(content, str) else json.dumps(content)})
    assert converted(path, *(f"--field={field}" for field in fields.split())) == SHIP
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("10 20 40 60 0.9 ship", "x0,y0,x1,y1,conf,label"),
        ("7,ship,25,40,30,40,x,y,0.9", ["-", "class", "cx", "cy", "w", "h", "...", "score"]),
        ("ship 10 20 40 20 25 60 0.9", "class,polygon,score"),
        ('[[10, 20, 40, 60, 0.9, "ship"]]', "xmin,ymin,xmax,ymax,score,class"),
        ("a,b,c,d,e,f\nship,0.9,10,20,30,40", "class,score,left,top,width,height"),
        ("xmin,ymin,xmax,ymax,label,score\n10,20,30,40,ship,0.9", "xmin,ymin,w,h,class,score"),
    ],
)
def test_columns(tmp_path, text, columns):
    assert images(write(tmp_path, {"a.txt": text}), columns=columns) == SHIP


def test_a_field_that_is_not_there_is_refused_with_those_that_are():
    message = refusal(b"x,y,p\n1,2,0.5", id="a", fields={"score": "q"})
    assert "there is no field 'q', only x, y, p" in message


@pytest.mark.parametrize(
    "options",
    [
        {"fields": ["score"]},
        {"fields": {"size": "a"}},
        {"fields": {"score": ""}},
        {"columns": "class,class"},
        {"columns": "class,polygon,..."},
        {"angle_unit": "turns"},
    ],
)
def test_bad_options(options):
    with pytest.raises(DocumentError):
        InputOptions(**options)


def test_a_certain_layer_joins_a_scored_one(tmp_path):
    ships = "class,score,xmin,ymin,xmax,ymax\nship,0.9,10,10,50,30"
    harbors = "class,xmin,ymin,xmax,ymax\nharbor,10,10,50,30"
    write(tmp_path, {"ships.csv": ships, "harbors.csv": harbors})
    found = converted(tmp_path / "ships.csv", tmp_path / "harbors.csv", "--id", "port")
    assert found == {"port": [("harbor", 1, "10 10 50 30"), PAIR[1]]}


def test_a_map_is_held_back_if_a_layer_is_bad(tmp_path):
    write(
        tmp_path, {"a.csv": "x,y,class,score\n1,2,ship,0.9", "b.csv": "x,y,class,score\n1,2,dock,9"}
    )
    roots, errors = attempt(tmp_path, id="port")
    assert roots == {}
    assert "b.csv:2" in errors[0] and "would lack a part" in errors[1]


def test_layers_must_share_a_coordinate_system(tmp_path):
    def named(crs):
        return collection(feature(label="ship", score=0.5), crs={"properties": {"name": crs}})

    write(tmp_path, {"a.json": named("EPSG:32631"), "b.json": named("urn:ogc:def:crs:EPSG::32631")})
    assert list(images(tmp_path, id="port")) == ["port"]
    write(tmp_path, {"c.json": named("EPSG:3857")})
    assert "make no one map" in refusal(tmp_path, id="port")


def test_maps_far_apart_draw_no_hint(tmp_path, caplog):
    images(write(tmp_path, {"t.csv": "image,lon,lat,class,score\na,4,52,ship,.9\nb,9,52,ship,.9"}))
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("tile", "box"),
    [("P1__0.5__100___200", "220 440 280 520"), ("P1__1024__100___200", "110 220 140 260")],
    ids=["the kit's rate", "MMRotate's size"],
)
def test_tiles_are_moved_and_scaled(tmp_path, tile, box):
    path = write(tmp_path, {"Task1_ship.txt": f"{tile} 0.9 10 20 40 20 40 60 10 60\nb .9 0 0 1 1"})
    assert images(path, merge_tiles=True) == {
        "P1": [("ship", 0.9, box)],
        "b": [("ship", 0.9, "0 0 1 1")],
    }


def test_a_bad_tile_holds_back_its_image_alone(tmp_path):
    good = "ship 0.9 10 20 40 60"
    write(
        tmp_path,
        {"P1__1__0___0.txt": good, "P1__1__9___0.txt": good + "x", "P2__1__0___0.txt": good},
    )
    roots, errors = attempt(tmp_path, merge_tiles=True)
    assert (list(roots), len(errors)) == (["P2"], 1)


def test_tiles_in_fractions_cannot_be_merged(tmp_path):
    path = write(tmp_path, {"P1__1__0___0.txt": "0 .5 .5 .2 .2 .9"})
    assert "fractions of a tile" in refusal(path, merge_tiles=True)


def test_a_failed_run_leaves_no_empty_index(tmp_path):
    bad, good = write(tmp_path, {"bad.xml": "<r>"}), write(tmp_path, {"good.xml": "<r/>"})
    assert run("index", bad, "--index", tmp_path / "new/i").exit_code == 1
    assert not (tmp_path / "new").exists()
    (tmp_path / "volume/lost+found").mkdir(parents=True)
    assert run("index", bad, "--index", tmp_path / "volume").exit_code == 1
    assert [path.name for path in (tmp_path / "volume").iterdir()] == ["lost+found"]
    for paths in ([bad, good], [bad]):
        assert run("index", *paths, "--index", tmp_path / "i").exit_code == 1
        assert run("info", "--ids", "--index", tmp_path / "i").stdout.split() == [str(good)]


@pytest.mark.parametrize("joined", ["[{}, [], {}, []]", "{}\n[]\n{}\n[]"])
@pytest.mark.parametrize("corners", ["xmin ymin xmax ymax", "x1 y1 x2 y2"])
def test_each_list_of_a_batch_is_an_image(tmp_path, caplog, joined, corners):
    box = dict(zip(corners.split(), (10, 20, 40, 60), strict=True))
    one = json.dumps([{"name": "ship", "class": 0, "confidence": 0.9, "box": box}])
    found = images(write(tmp_path, {"b.json": joined.format(one, one)}))
    ship = [("ship", 0.9, "10 20 40 60")]
    assert list(found.items()) == [("b/1", ship), ("b/2", []), ("b/3", ship), ("b/4", [])]
    assert caplog.text == ""


def test_detectron2_instances_are_read_as_coco():
    found = {"image_id": 7, "category_name": "ship", "bbox": [10, 20, 30, 40], "score": 0.9}
    text = json.dumps([{"image_id": 7, "instances": [found]}])
    assert images(text.encode()) == {"7": [("ship", 0.9, "10 20 40 60")]}
