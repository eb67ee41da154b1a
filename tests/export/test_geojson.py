import pytest
from shapely.geometry import shape

from prtkq_stream import Query
from prtkq_stream.export.geojson import answers_to_geojson
from tests.export.answers import image_xml, result_with


@pytest.mark.parametrize(
    ("attributes", "wkt"),
    [
        ({"bbox": "1 2 3 4"}, "POLYGON ((1 2, 3 2, 3 4, 1 4, 1 2))"),
        ({"bbox": "0 0 2 2", "polygon": "0 0 0 2 2 0"}, "POLYGON ((0 0, 2 0, 0 2, 0 0))"),
        ({"bbox": "1 2 1 2"}, "POINT (1 2)"),
        ({"bbox": "1 2 5 2"}, "LINESTRING (1 2, 5 2)"),
    ],
)
def test_geometries_are_valid_and_anticlockwise(attributes, wkt, caplog):
    collection = answers_to_geojson(result_with(attributes | {"crs": "OGC:CRS84"}))
    (feature,) = collection["features"]
    assert shape(feature["geometry"]).wkt == wkt
    assert (
        feature["properties"].items()
        >= {"rank": 1, "document": "north", "probability": 0.9}.items()
    )
    assert "crs" not in collection
    assert caplog.messages == []


@pytest.mark.parametrize("attributes", [{}, {"bbox": "wide"}, {"bbox": "1 2 nan 4"}])
def test_an_answer_with_no_place_is_kept(attributes, caplog):
    assert answers_to_geojson(result_with(attributes))["features"][0]["geometry"] is None
    assert "no bounding box" in caplog.text


def test_a_near_answer_is_its_subject_with_its_evidence_as_columns(index):
    boats = [("boat", 0.5, "0 30 9 40"), ("boat", 0.4, "30 0 39 9")]
    index.add(image_xml(("ship", 0.9, "0 0 20 9"), *boats, crs="EPSG:32617"), id="quay")
    query = Query(["ship", "boat"], within=25, without=["pier"], evidence=True)
    collection = answers_to_geojson(index.search(query))
    (feature,) = collection["features"]
    assert shape(feature["geometry"]).bounds == (0, 0, 20, 9)
    expected = {"snippet": "ship", "count:boat": 2, "best:boat": 0.5, "count:pier": 0}
    assert feature["properties"].items() >= expected.items()


def test_other_coordinate_systems_are_declared_or_warned_of(caplog):
    pixels, metres = {"bbox": "1 2 3 4"}, {"bbox": "1 2 3 4", "crs": "EPSG:32617"}
    assert answers_to_geojson(result_with(metres))["crs"]["properties"]["name"] == "EPSG:32617"
    assert "crs" not in answers_to_geojson(result_with(pixels))
    assert "not longitude and latitude" in caplog.text
    assert "crs" not in answers_to_geojson(result_with(pixels, metres))
    assert "differ" in caplog.text
