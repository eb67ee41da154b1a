import csv
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import shapely

from prtkq_stream import Index, Query
from prtkq_stream.evaluation.ranking import Ranking

EVALUATE = "evaluate --index i --truth truth.csv"
SOME = "north-"


@pytest.fixture
def evaluate(prtkq):
    return lambda line: json.loads(prtkq(f"{EVALUATE} {line} --json").stdout)


@pytest.fixture
def indexed(prtkq):
    prtkq("index detections.csv --meta-table images.csv --index i")


def outline(numbers):
    return shapely.Polygon(np.array(numbers, float).reshape(-1, 2))


def true_objects():
    with Path("truth.csv").open() as file:
        rows = [row for row in csv.reader(file) if row[0].startswith(SOME)]
    return [(image, kind, outline(corners)) for image, kind, *corners in rows]


def qualifying(objects, subject, others, without, distance):
    """The plainest join, over (image, class, shape)."""
    for one in objects:
        if one[1] == subject:
            around = [o for o in objects if o is not one and o[0] == one[0]]
            near = Counter(o[1] for o in around if one[2].distance(o[2]) <= distance)
            if near >= Counter(others) and not near[without]:
                yield one


def count_right(answers, true_answers):
    free = list(true_answers)
    for image, _, shape in answers:
        shares = [(shape & t[2]).area / (shape | t[2]).area if t[0] == image else 0 for t in free]
        if max(shares, default=0) >= 0.5:
            del free[np.argmax(shares)]
    return len(true_answers) - len(free)


@pytest.mark.parametrize(
    ("keywords", "without", "within", "pixels"),
    [
        (["ship", "storage-tank"], None, "60m", 200),
        (["boat", "boat", "boat"], None, 40, 40),
        (["car", "truck"], "warehouse", 120, 120),
        (["ship"], "pier", "6m", 20),
    ],
)
def test_near_figures_equal_a_plain_count(indexed, evaluate, keywords, without, within, pixels):
    query = Query(keywords, 0.5, limit=0, within=within, without=[without] * bool(without))
    flags = f"--within {within}" + f" --without {without}" * bool(without)
    figures = evaluate(f"{' '.join(keywords)} {flags} --where document={SOME}*")
    condition = keywords[0], keywords[1:], without, pixels
    true_answers = list(qualifying(true_objects(), *condition))
    with Index.open("i") as index:
        answers = [
            (a.document, None, outline(a.attributes["polygon"].split()))
            for a in index.search(query).answers
            if a.document.startswith(SOME)
        ]
        scored = [
            (float(e.attributes.get("score", e.probability)), id, e.text, e.attributes["polygon"])
            for id in index.documents()
            for e in index.elements(id)
            if e.text and id.startswith(SOME)
        ]
    kept = [
        (id, kind, outline(corners.split()))
        for score, id, kind, corners in sorted(scored, reverse=True)
        if score >= (figures["join"]["without_cut"] if kind == without else 0.5)
    ]
    assert (figures["images"], figures["true_answers"]) == (12, len(true_answers))
    for method, found in (("query", answers), ("join", list(qualifying(kept, *condition)))):
        cut = figures[method]["thresholds"][4]
        assert (cut["answers"], cut["right"]) == (len(found), count_right(found, true_answers))
        assert cut["right"]


def test_a_calibrated_index_states_what_is_observed_and_leaves_the_join_alone(prtkq, evaluate):
    line = "boat boat boat --within 10m"
    prtkq("calibrate detections.csv --truth truth.csv -o c.json")
    figures = []
    for flags in ("", "--calibration c.json"):
        prtkq(f"index detections.csv --meta-table images.csv --index i {flags}")
        figures.append(evaluate(line))
    raw, calibrated = figures
    assert calibrated["query"]["calibration_error"] < raw["query"]["calibration_error"]
    assert calibrated["join"] == raw["join"]
    shown = prtkq(f"{EVALUATE} {line} --precision 0.8 --plot e.svg").stdout
    assert "for a precision of 0.8" in shown
    assert "cut, then join: average precision" in Path("e.svg").read_text()


def write(name, header, rows):
    Path(name).write_text("\n".join([f"image,class,{header}xmin,ymin,xmax,ymax", *rows]))


def test_images_by_hand(prtkq, evaluate):
    scores = {"both": (0.9, 0.8), "ghost": (0.7, 0.6), "faint": (0.5, 0.3), "unlabelled": (1, 1)}
    rows = [f"{id},ship,{s},0,0,9,9\n{id},pier,{p},50,0,59,9" for id, (s, p) in scores.items()]
    write("d.csv", "score,", [*rows, "missed,ship,0.9,0,0,9,9"])
    ships = [f"{id},ship,0,0,9,9" for id in ("both", "ghost", "faint", "missed")]
    write("truth.csv", "", ships + [f"{id},pier,50,0,59,9" for id in ("both", "faint", "missed")])
    prtkq("index d.csv --index i")
    figures = evaluate("ship pier --per image --threshold 0.15")
    assert (figures["images"], figures["true_answers"]) == (4, 3)
    assert figures["query"]["average_precision"] == pytest.approx((1 + 2 / 3) / 3)
    assert list(figures["query"]["thresholds"][1].values()) == [0.15, 3, 2, 2 / 3, 2 / 3]
    assert figures["query"]["for_precision"]["threshold"] == 0.72
    assert figures["join"]["for_precision"]["threshold"] == 0.8
    assert evaluate("pier")["query"]["average_precision"] == pytest.approx((1 + 2 / 3) / 3)


def test_what_turns_on_a_difficult_object_is_undecided(prtkq):
    Path("found").mkdir()
    Path("true").mkdir()
    for id, dog in {
        "sure": "dog 12 0 22 9",
        "hard": "dog 12 0 22 9 difficult",
        "alone": "",
    }.items():
        Path("found", f"{id}.txt").write_text("cat 0.9 0 0 9 9\ndog 0.8 12 0 22 9\n")
        Path("true", f"{id}.txt").write_text(f"cat 0 0 9 9\n{dog}\n")
    prtkq("index found --index i")
    for line in ("cat dog --within 3", "cat --without dog --within 3", "cat dog --per image"):
        figures = json.loads(prtkq(f"evaluate {line} --index i --truth true --json").stdout)
        cut = figures["query"]["thresholds"][0]
        counts = figures["true_answers"], figures["undecided"], cut["answers"], cut["right"]
        assert counts == (1, 1, 2, 1)


def test_metres_on_the_globe(prtkq, evaluate):
    def feature(kind, x, y, **score):
        shape = shapely.geometry.mapping(shapely.Point(x, y).buffer(1e-5, quad_segs=2))
        return {"type": "Feature", "properties": {"class": kind, **score}, "geometry": shape}

    # At 60 degrees north, 0.0015 degrees is 84 m to the east but 167 m to the north.
    places = [("wreck", 10, 60), ("buoy", 10.0015, 60), ("wreck", 11, 60), ("buoy", 11, 60.0015)]
    for name, score in (("found", {"score": 0.9}), ("true", {})):
        features = [feature(*place, **score) for place in places]
        collection = {"type": "FeatureCollection", "features": features}
        Path(f"{name}.geojson").write_text(json.dumps(collection))
    prtkq("index found.geojson --index i")
    line = "evaluate wreck buoy --within 100m --index i --truth true.geojson --json"
    figures = json.loads(prtkq(line).stdout)
    assert figures["true_answers"] == 1
    assert figures["query"]["average_precision"] == figures["join"]["average_precision"] == 1


def test_a_few_labelled_images_are_asked_one_by_one(indexed, evaluate, rewrite):
    line = "boat boat --within 30 --bbox 0,0,900,700"
    filtered = evaluate(f"{line} --where document={SOME}?2")
    rewrite("truth.csv", lambda row: row["image"][:-2] == SOME and row["image"][-1] == "2" and row)
    assert evaluate(line) == filtered
    assert 0 < filtered["true_answers"] < evaluate("boat boat --within 30")["true_answers"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ship pier", "give --within"),
        ("ship pier --per region", "only --per image"),
        ("ship harbour --within 9", "the truth has no 'harbour'"),
        ("ship pier --within 9m", "has no scale"),
        ("ship pier --within 9 --where site=moon", "no labelled image passes"),
    ],
)
def test_what_truth_cannot_judge_is_refused(prtkq, line, message):
    prtkq("index detections.csv --index i")
    assert message in prtkq(f"{EVALUATE} {line}", 2).stderr


def test_a_ranking_by_hand():
    values = np.array([0.95, 0.55, 0.55, 0.55, 0.52, 0.05, 0])
    ranking = Ranking(values, np.array([1, 1, 0, 0, 1, 0, 1], bool), true_answers=5)
    assert ranking.average_precision() == pytest.approx((1 + 2 / 4 + 3 / 5) / 5)
    assert ranking.calibration_error() == pytest.approx((0.05 + abs(2.17 - 2)) / 5)
    assert [ranking.for_precision(p).threshold for p in (0.5, 0.6, 0.61)] == [0.52, 0.52, 0.95]
    nothing = Ranking(np.zeros(2), np.zeros(2, bool), true_answers=1)
    assert (nothing.average_precision(), nothing.for_precision(0.5)) == (0, None)


def test_the_error_by_chance_is_that_of_true_probabilities():
    rng = np.random.default_rng(1)
    values = rng.random(300)
    rankings = [Ranking(values, rng.random(300) < values, 0) for _ in range(100)]
    seen = np.mean([ranking.calibration_error() for ranking in rankings])
    assert rankings[0].error_by_chance() == pytest.approx(seen, rel=0.1)
