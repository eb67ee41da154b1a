"""Spots and regions."""

import math
import random

import pytest
import shapely
from lxml import etree

from prtkq_stream.sources.detections.message import document_of_message
from tests.sources.detections.reading import meta, objects
from tests.sources.detections.test_formats import feature


def root_of(message):
    return etree.XML(document_of_message("a", "a", message).content)


def image(*detections):
    records = [
        {"class": name, "score": score, "bbox" if len(outline) == 4 else "polygon": list(outline)}
        for name, score, outline in detections
    ]
    return root_of({"detections": records})


def square(x, y, side=10):
    return x, y, x + side, y + side


def box_of(element):
    return tuple(map(float, meta(element, "bbox").split()))


def scattered(count, seed):
    draw = random.Random(seed)
    return [
        (draw.choice("abc"), draw.randint(1, 9) / 10, square(*draw.choices(range(150), k=2)))
        for _ in range(count)
    ]


def test_duplicates_count_once_at_their_best_score():
    root = image(
        ("ship", 0.6, square(0, 0)), ("ship", 0.9, square(1, 0)), ("ship", 0.5, square(8, 0))
    )
    assert objects(root) == [("ship", 0.5, "8 0 18 10"), ("ship", 0.9, "1 0 11 10")]


@pytest.mark.parametrize(
    ("scores", "expected"), [((0.5, 0.3), (0.5, 0.3)), ((0.9, 0.6), (0.6, 0.4))]
)
def test_rivals_exclude_each_other_and_are_scaled_only_past_one(scores, expected):
    root = image(("car", scores[0], square(0, 0)), ("van", scores[1], square(1, 0)))
    rivals = root.findall("spot/mux/object")
    assert [float(rival.get("prob")) for rival in rivals] == pytest.approx(expected)
    assert [float(meta(rival, "score") or rival.get("prob")) for rival in rivals] == list(scores)


def test_polygons_are_duplicates_just_when_geos_says_so():
    draw, outcomes = random.Random(3), set()
    for _ in range(300):
        rings = [star(draw, draw.choice([3, 4, 4, 7, 20])) for _ in range(2)]
        one, other = map(shapely.Polygon, rings)
        same = one.intersection(other).area >= 0.5 * one.union(other).area
        found = image(*(("ship", 0.5, sum(ring, ())) for ring in rings))
        assert len(objects(found)) == (1 if same else 2)
        outcomes.add(same)
    assert outcomes == {True, False}


def star(draw, corners):
    """Convex or not, either way round, and far from the origin as map coordinates are."""
    turns = [draw.choice([-1, 1]) * math.tau / corners] * corners
    rays = [(at * turn + draw.random() / 9, draw.uniform(4, 10)) for at, turn in enumerate(turns)]
    return [(5e5 + size * math.cos(ray), 5e6 + size * math.sin(ray)) for ray, size in rays]


def test_spellings_of_one_class_are_duplicates():
    root = image(("Café", 0.5, square(0, 0)), ("cafe\u0301", 0.4, square(0, 0)))
    assert objects(root) == [("Café", 0.5, "0 0 10 10")]


def test_a_ship_inside_a_harbour_is_no_rival():
    assert (
        image(("harbor", 0.9, square(0, 0, 100)), ("ship", 0.9, square(9, 9))).find(".//mux")
        is None
    )


def test_oriented_boxes_overlap_by_their_true_shape():
    def moored(shift):
        return tuple(
            value + shift * (at % 2 == 0)
            for at, value in enumerate((0, 0, 6, 0, 106, 100, 100, 100))
        )

    assert len(objects(image(("ship", 0.9, moored(0)), ("ship", 0.8, moored(7))))) == 2
    assert len(objects(image(("ship", 0.9, moored(0)), ("ship", 0.8, moored(1))))) == 1


def overlap(one, other):
    width, height = (max(0, min(one[k + 2], other[k + 2]) - max(one[k], other[k])) for k in (0, 1))
    return width * height / (200 - width * height)


def test_duplicates_fall_as_in_plain_non_maximum_suppression():
    detections = [("ship", score, box) for _, score, box in scattered(700, seed=1)]
    kept = []
    for _, _, box in sorted(detections, key=lambda found: (-found[1], found[2])):
        if all(overlap(box, other) < 0.5 for other in kept):
            kept.append(box)
    assert sorted(map(box_of, image(*detections).iter("object"))) == sorted(kept)


@pytest.mark.parametrize("seed", range(3))
def test_regions_are_tight_and_ignore_the_order_of_the_input(seed):
    detections = scattered(400, seed)
    root = image(*detections)
    for region in root.iter("image", "region", "spot"):
        lefts, tops, rights, bottoms = zip(*map(box_of, region.iter("object")), strict=True)
        assert box_of(region) == (min(lefts), min(tops), max(rights), max(bottoms))
    assert all(
        sum(float(rival.get("prob")) for rival in mux) < 1 + 1e-9 for mux in root.iter("mux")
    )
    assert etree.tostring(image(*reversed(detections))) == etree.tostring(root)


def test_neighbours_across_the_middle_meet_in_a_small_region():
    corners = [("tree", 0.9, square(x, y)) for x in (0, 990) for y in (0, 990)]
    root = image(*corners, ("tank", 0.9, square(489, 489)), ("ship", 0.9, square(501, 501)))
    assert meta(root.xpath("//*[object='tank']")[0], "bbox") == "489 489 511 511"


def test_nearness_on_the_globe_allows_for_latitude():
    places = {"here": (10, 70), "east": (10.2, 70), "north": (10, 70.1)}
    features = [
        feature({"type": "Point", "coordinates": at}, label=name) for name, at in places.items()
    ]
    root = root_of({"type": "FeatureCollection", "features": features})
    assert sorted(root.xpath("region/object/text()")) == ["east", "here"]


@pytest.mark.parametrize(
    ("boxes", "count"),
    [
        ([square(20 * n, 0) for n in range(3000)], 3000),
        ([(math.pow(1.12, n), 0) * 2 for n in range(250)], 250),
        ([square(0, 0)] * 3000, 1),
    ],
    ids=["even row", "ever wider gaps", "pile"],
)
def test_awkward_layouts_stay_shallow(boxes, count):
    found = list(image(*(("car", 0.5, box) for box in boxes)).iter("object"))
    assert len(found) == count
    assert max(len(list(element.iterancestors())) for element in found) <= 100
