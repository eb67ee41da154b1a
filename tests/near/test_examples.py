"""Small cases whose answers, and whose words, can be checked by eye."""

import math
from itertools import compress
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.indexing import by_dewey, by_place, put
from tests.near.maps import scene, thing

INPUTS = Path(__file__).parent / "inputs"


@pytest.mark.parametrize(
    ("name", "keywords", "within", "expected"),
    [
        ("quay", ["ship", "harbor"], 10, [("quay", 0.81), ("quay", 0.81)]),
        ("weak", ["ship", "harbor"], 100, [("strong", 0.64)]),
        ("bay", ["ship", "ship", "ship"], 100, []),
    ],
)
def test_close_pairs_are_found_and_far_ones_do_not_add_up(index, name, keywords, within, expected):
    index.add(INPUTS / f"{name}.csv")
    result = index.query(keywords, 0.01, within=within)
    assert [(answer.document, answer.probability) for answer in result.answers] == expected


@pytest.mark.parametrize("segment_bytes", [2**23, 1])
def test_neighbours_are_on_the_same_page(index, segment_bytes):
    pages = [thing("oil", 0, 0), thing("tank", 0, 0), thing("oil", 0, 0) + thing("tank", 1, 1)]
    body = "".join(f'<page m:bbox="0 0 9 9">{page}</page>' for page in pages)
    put(index, {"book": scene(body, tag="ocr"), "other": scene(body, tag="book")}, segment_bytes)
    found = index.query(["oil", "tank"], within=5).answers
    assert [(answer.document, answer.dewey) for answer in found] == [
        ("book", "1.3.1"),
        ("other", "1.1.1"),
        ("other", "1.3.1"),
    ]


def readings(**chances):
    return (
        "<prob>" + "".join(f'<poss prob="{p}">{w}</poss>' for w, p in chances.items()) + "</prob>"
    )


def test_a_word_with_rival_readings_is_one_object(index):
    words = thing("", 0, 0, inside=readings(ship=0.6, shop=0.4)) + thing(
        "", 1, 0, inside=readings(ship=0.5) + readings(ship=0.5)
    )
    put(index, {"page": scene(words)})
    assert by_dewey(index.query(["ship", "ship"], 0.1, within=1)) == {"1.1": 0.45, "1.2": 0.45}
    assert by_dewey(index.query(["sh*", "ship"], 0.1, within=1)) == {"1.1": 0.75, "1.2": 0.45}
    assert not index.query(["shop", "ship", "ship"], 1e-6, within=1).total
    assert not index.query(["ship", "ship", "shop"], 1e-6, within=1).total


@pytest.mark.parametrize("segment_bytes", [2**23, 1])
def test_a_reading_that_holds_shapes_draws_a_warning(index, segment_bytes):
    choice = f'<prob><poss prob="0.5">ship{thing("mast", 0, 0)}</poss></prob>'
    put(index, {"map": scene(thing("", 0, 0, inside=choice))}, segment_bytes)
    assert "not exact" in index.query(["ship", "mast"], 0.1, within=1).warnings[0]


HARBOR = scene(
    thing("ship", 0, 0, 0.9)
    + thing("tank", 3, 0, 0.5)
    + thing("tank", 0, 3, 0.6)
    + thing("crane", 2, 2, 0.2)
    + f"<mux>{thing('ship', 50, 0, 0.7)}{thing('tank', 50, 0, 0.3)}</mux>"
    + "<note>ship</note>"
)


@pytest.mark.parametrize(
    ("keywords", "element", "options", "reason"),
    [
        (
            "ship tank",
            "1.1",
            {"without": ["crane", "buoy"]},
            "it exists with probability 0.9; of 2 'tank' within 5, at least one exists with "
            "probability 0.8; one 'crane' within 5 is absent with probability 0.8; no 'buoy' is "
            "within 5; together that is 0.576, which reaches the threshold of 0.5",
        ),
        (
            "ship tank tank",
            "1.1",
            {},
            "it exists with probability 0.9; of 2 'tank' within 5, at least 2 exist with "
            "probability 0.3; together that is 0.27, which is below the threshold of 0.5",
        ),
        ("ship tank tank tank", "1.1", {}, "it has only 2 of the 3 'tank' wanted within 5"),
        (
            "ship tank",
            "1.5.1",
            {},
            "it has no 'tank' within 5, apart from 1 that cannot exist if it does",
        ),
        (
            "crane tank",
            "1.4",
            {},
            "it exists with probability 0.2, which is below the threshold of 0.5",
        ),
        ("ship tank", "1.2", {}, "it is no 'ship', and only those are answers to this query"),
        ("ship tank", "1.5", {}, "<mux> only groups elements"),
        ("ship tank", "1.6", {}, "it has no shape (m:polygon or m:bbox), so it is near nothing"),
        ("ship tank", "1.1", {"bbox": [7, 7, 8, 8]}, "it lies outside the box"),
    ],
)
def test_explanations_say_why(index, keywords, element, options, reason):
    put(index, {"harbor": HARBOR})
    assert index.explain(keywords.split(), "harbor", element, within=5, **options).reason == reason


@pytest.mark.parametrize(
    ("keywords", "options", "message"),
    [
        ("ship tank", {"threshold": 0.8}, "a threshold of 0.72 or lower would give answers"),
        ("ship buoy", {}, "no document has 'buoy'"),
        ("ship ship", {}, "no 'ship' has the neighbours asked for within 5"),
        ("plain ship", {}, "no element that has 'plain' has a shape (m:polygon or m:bbox)"),
        (
            "ship tank",
            {"bbox": [7, 7, 8, 8]},
            "no element that has 'ship' has a shape that touches",
        ),
    ],
)
def test_an_empty_result_says_why(index, keywords, options, message):
    put(index, {"harbor": HARBOR, "text": "<r>plain</r>", "gone": scene(thing("buoy", 0, 0))})
    index.delete("gone")
    assert message in index.query(keywords.split(), within=5, **options).why_empty.message


def test_real_detections_agree_with_a_join_by_shapely(index, real_data):
    index.add(real_data / "dota" / "devkit-yolo" / "Task1_large-vehicle.txt")
    expected = {}
    for id in index.documents():
        trucks = [element for element in index.elements(id) if element.text]
        corners = [np.array(truck.attributes["polygon"].split(), float) for truck in trucks]
        shapes = [shapely.Polygon(numbers.reshape(-1, 2)) for numbers in corners]
        for truck, shape in zip(trucks, shapes, strict=True):
            around = compress(trucks, shapely.dwithin(shape, shapes, 10))
            alone = math.prod(1 - other.probability for other in around if other is not truck)
            if (chance := truck.probability * (1 - alone)) >= 0.01:
                expected[id, truck.dewey] = chance
    assert len(expected) > 10
    assert by_place(index.query(["vehicle"] * 2, 0.01, limit=0, within=10)) == pytest.approx(
        expected
    )
