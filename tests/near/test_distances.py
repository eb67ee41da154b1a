"""Distances, held against shapely on the plane and pyproj on the ground."""

import random
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import shapely

from prtkq_stream.geometry.scale import radius
from tests.indexing import put
from tests.near.maps import outline, scene, star, thing

GROUND = pyproj.Geod(ellps="WGS84")
DEGREES = 'm:crs="OGC:CRS84"'


def near(index, within, **options):
    result = index.query(["ship", "pier"], within=within, limit=0, **options)
    assert not result.warnings or not isinstance(within, str)
    return {answer.document for answer in result.answers}


def pair(ship, pier, attributes=""):
    return scene(outline("ship", ship) + outline("pier", pier), attributes)


def check_each(index, distances, error, unit=""):
    """Every pair is found from a little past its distance, and not a little short of it."""
    for id, distance in distances.items():
        past, short = (f"{distance * (1 + e)}{unit}" for e in (error, -error))
        assert near(index, past, where={"document": id}) == {id}, (id, distance)
        assert not distance or not near(index, short, where={"document": id}), (id, distance)


def test_outlines_on_a_plane_agree_with_shapely(index):
    rng = random.Random(1)

    def shape():
        corners = rng.choice([3, 4, 5, 8, 40, 300])
        return star(rng, rng.uniform(0, 60), rng.uniform(0, 60), rng.choice([1, 10, 50]), corners)

    pairs = {f"d{n}": (shape(), shape()) for n in range(300)}
    put(index, {id: pair(*both) for id, both in pairs.items()})
    distances = {id: shapely.distance(*map(shapely.Polygon, both)) for id, both in pairs.items()}
    assert 50 < list(distances.values()).count(0) < 250
    for id, distance in distances.items():
        assert id in near(index, distance * (1 + 1e-9))
        assert not distance or id not in near(index, distance * (1 - 1e-9))


@pytest.mark.parametrize(
    ("ship", "pier", "within", "attributes"),
    [
        ((0, 0), (3, 4), 5, ""),
        ((0.1, 0), (0.4, 0), 0.3, ""),
        ((5e6 + 0.1, 7), (5e6 + 0.4, 7), 0.3, ""),
        ((1, 1), (1, 1), 0, ""),
        ((0, 0), (70, 0), "4.9m", 'm:pixel-size="0.07"'),
        ((0, 0), (0, 100), "100ft", 'm:pixel-size="0.3048"'),
        ((5e5, 5e6), (5e5 + 30, 5e6 + 40), "50m", 'm:crs="EPSG:32633"'),
        ((0, 0), (30, 40), "0.025km", 'm:crs="my grid" m:pixel-size="0.5"'),
    ],
)
def test_the_distance_itself_is_included(index, ship, pier, within, attributes):
    beyond = pier[0] + 1e-4, pier[1] + 1e-4
    put(
        index,
        {
            "at": scene(thing("ship", *ship) + thing("pier", *pier), attributes),
            "past": scene(thing("ship", *ship) + thing("pier", *beyond), attributes),
        },
    )
    assert near(index, within) == {"at"}


def test_points_on_the_globe_agree_with_pyproj(index):
    rng = random.Random(2)
    documents, distances = {}, {}
    for n in range(400):
        x = rng.choice([rng.uniform(-180, 180), 179.9999, -180])
        y = rng.choice([rng.uniform(-90, 90), rng.uniform(80, 90), -89.9999, 90, 0])
        metres = rng.choice([10 ** rng.uniform(0, 7), rng.uniform(5e6, 1.99e7)])
        far_x, far_y, _ = GROUND.fwd(x, y, rng.choice([0, 90, rng.uniform(0, 360)]), metres)
        documents[f"d{n}"] = scene(thing("ship", x, y) + thing("pier", far_x, far_y), DEGREES)
        distances[f"d{n}"] = GROUND.inv(x, y, far_x, far_y)[2]
    put(index, documents)
    check_each(index, distances, 0.004, "m")


def on_the_ground(rings, to_degrees):
    """The distance between two outlines whose edges are straight in their own coordinates."""
    dense = [
        to_degrees(*shapely.get_coordinates(ring.segmentize(ring.length / 300)).T)
        for ring in map(shapely.LinearRing, rings)
    ]
    (x, y), (other_x, other_y) = dense
    # About a point of one of them, this projection is true for that point and close for the rest.
    _, _, apart = GROUND.inv(*np.broadcast_arrays(x[::6, None], y[::6, None], other_x, other_y))
    nearest = 6 * int(apart.min(axis=1).argmin())
    flat = pyproj.Proj(proj="aeqd", lon_0=x[nearest], lat_0=y[nearest], ellps="WGS84")
    return shapely.distance(*(shapely.Polygon(np.column_stack(flat(*ring))) for ring in dense))


def test_outlines_on_the_globe_agree_with_pyproj(index):
    rng = random.Random(3)
    documents, distances = {}, {}
    for n in range(40):
        size = 10 ** rng.uniform(-4, 0)
        x, y = rng.choice([20, 180]), rng.choice([0, 45, -70, 89.9 - 4 * size])
        rings = [
            star(rng, x + rng.uniform(-2, 2) * size, y + rng.uniform(-2, 2) * size, size, 5)
            for _ in "ab"
        ]
        wrapped = [[((x + 180) % 360 - 180, y) for x, y in ring] for ring in rings]
        documents[f"d{n}"] = pair(*wrapped, DEGREES)
        distances[f"d{n}"] = on_the_ground(rings, lambda x, y: (x, y))
    put(index, documents)
    check_each(index, distances, 0.004, "m")


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [
        ("EPSG:3857", 10, 0),
        ("EPSG:3857", 25, 71),
        ("urn:ogc:def:crs:EPSG::3857", 179.999, -60),
        ("EPSG:32633", 15, 45),
        ("EPSG:32633", 30, 45),  # far outside its zone
        ("EPSG:2263", -74, 40.7),  # in feet
        ("EPSG:3031", 0, -89.5),
        ("EPSG:3035", -20, 65),  # northing first, and not conformal
        ("EPSG:27572", 2, 47),  # on a datum in grads
        ("EPSG:4269", -100, 60),
    ],
)
def test_other_systems_agree_with_pyproj(index, crs, longitude, latitude):
    rng = random.Random(crs)
    forward = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True)
    back = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    x, y = forward.transform(longitude, latitude)
    documents, distances = {}, {}
    for n, size in enumerate([5, 100, 100, 3000, 50_000]):
        size *= 1e-5 if crs == "EPSG:4269" else 1
        rings = [
            star(rng, x + rng.uniform(-3, 3) * size, y + rng.uniform(-3, 3) * size, size, 5)
            for _ in "ab"
        ]
        documents[f"d{n}"] = pair(*rings, f'm:crs="{crs}"')
        distances[f"d{n}"] = on_the_ground(rings, back.transform)
    put(index, documents)
    check_each(index, distances, 0.004, "m")
    along_x, along_y = radius((100, True), {"crs": crs}, x, y)
    for step in ((x + along_x, y), (x, y + along_y)):
        metres = GROUND.inv(*back.transform(x, y), *back.transform(*step))[2]
        assert metres == pytest.approx(100, rel=0.004)


def test_a_shape_may_cross_the_antimeridian_or_hold_a_pole(index):
    cap = outline("ship", [(0, 89), (120, 89), (-120, 89)])
    across = '<object m:bbox="179.9 0 -179.9 1">ship</object>'
    band = '<object m:bbox="-180 0 180 1">ship</object>'
    cases = {
        "in the cap": cap + thing("pier", -179, 89.8),
        "past the cap": cap + thing("pier", -179, 88.9),
        "in the box": across + thing("pier", -180, 0.5),
        "behind the box": across + thing("pier", 0, 0.5),
        "in the band": band + thing("pier", 0, 0.5),
    }
    put(index, {id: scene(body, DEGREES) for id, body in cases.items()})
    assert near(index, "1m") == {"in the cap", "in the box", "in the band"}


@pytest.mark.parametrize("segment_bytes", [2**23, 1])
@pytest.mark.parametrize(
    ("attributes", "complaint"),
    [
        ("", "neither a crs nor a pixel-size"),
        ('m:pixel-size="-1"', "'-1', which is no positive number"),
        ('m:pixel-size="nan"', "no positive number"),
        ('m:crs="my grid"', "no coordinate system that PROJ knows"),
        ('m:crs="+proj=utm +zone=3 +nadgrids=mine.gsb"', "no coordinate system"),
        ('m:crs="EPSG:4326"', "coordinates that are no degrees"),
    ],
)
def test_a_document_without_a_scale_is_named(index, attributes, complaint, segment_bytes):
    ship, pier = thing("ship", 900, 900), thing("pier", 901, 900)
    documents = {
        "unscaled": scene(ship + pier, attributes),
        "scaled": scene(ship + pier, 'm:pixel-size="1"'),
        "irrelevant": scene(ship, attributes),
    }
    put(index, documents, segment_bytes)
    result = index.query(["ship", "pier"], within="5m")
    assert [answer.document for answer in result.answers] == ["scaled"]
    (warning,) = result.warnings
    assert warning.startswith("the document 'unscaled' has")
    assert complaint in warning
    assert complaint in index.explain(["ship", "pier"], "unscaled", "1.1", within="5m").reason
    assert "2 documents" in index.query(["ship"], without=["pier"], within="5m").warnings[0]
    index.delete("scaled")
    assert "no scale" in index.query(["ship", "pier"], within="5m").why_empty.message


@pytest.mark.parametrize("crs", ["OGC:CRS84", "urn:ogc:def:crs:EPSG::4326", "EPSG:4269"])
def test_a_bare_number_against_degrees_draws_a_warning(index, crs):
    put(index, {"map": scene(thing("ship", 0, 0) + thing("pier", 30, 0), f'm:crs="{crs}"')})
    result = index.query(["ship", "pier"], within=50)
    assert result.total == 1
    assert "taken as degrees" in result.warnings[0]


@pytest.mark.parametrize("segment_bytes", [2**23, 1])
def test_shapes_in_different_systems_draw_a_warning(index, segment_bytes):
    body = (
        '<a m:crs="EPSG:3857" m:bbox="0 0 1 1">ship</a><a m:crs="CRS84" m:bbox="0 0 1 1">pier</a>'
    )
    put(index, {"map": scene(body)}, segment_bytes)
    for within, total in (("5m", 0), (5, 1)):
        result = index.query(["ship", "pier"], within=within)
        assert result.total == total
        assert "different coordinate systems" in result.warnings[0]


def test_shapes_that_a_projection_does_not_cover_draw_a_warning(index):
    body = thing("ship", 0, 0) + thing("pier", 1, 1) + thing("pier", 1.7e7, 8e6)
    put(index, {"map": scene(body, 'm:crs="ESRI:54009"')})
    result = index.query(["ship", "pier"], within="5m")
    assert result.total == 1
    assert "outside the area" in result.warnings[0]


def test_degrees_and_pixels_need_neither_pyproj_nor_numpy(tmp_path):
    body = thing("ship", 0, 0) + thing("pier", 1e-5, 0)
    (tmp_path / "map.xml").write_text(scene(body, DEGREES))
    (tmp_path / "image.xml").write_text(scene(body, 'm:pixel-size="2"'))
    program = """
import sys, prtkq_stream
with prtkq_stream.Index.open("i", writable=True) as index:
    index.add("map.xml"), index.add("image.xml")
    print(index.query(["ship", "pier"], within="2m").total, {"pyproj", "numpy"} & {*sys.modules})
"""
    run = [sys.executable, "-c", program]
    assert subprocess.check_output(run, cwd=tmp_path, text=True) == "2 set()\n"
