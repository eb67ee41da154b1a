import json
from pathlib import Path
from random import Random

import pytest
from lxml import etree

CALIBRATE = "calibrate detections.csv --truth truth.csv -o c.json"
SCORE = "{urn:prtkq:meta}score"


def report(prtkq, line=CALIBRATE):
    return json.loads(prtkq(f"{line} --json").stdout)


def scaled(row, factor):
    return row | {k: float(v) * factor for k, v in row.items() if k[0] in "xy"}


def test_the_survey_is_calibrated_and_drawn(prtkq, caplog):
    figures = report(prtkq, f"{CALIBRATE} --plot c.svg")
    assert figures["calibration_error"]["after"] < 0.03 < figures["calibration_error"]["before"]
    assert sum(band["answers"] for band in figures["reliability"]["after"]) == figures["detections"]
    assert "Held-out detections" in Path("c.svg").read_text()
    assert Path("c.json").stat().st_size < 3000
    assert not caplog.messages


def test_calibrated_objects_keep_their_scores_whatever_is_dropped(prtkq):
    def objects(folder, flags=""):
        prtkq(f"convert detections.csv --calibration c.json -o {folder} {flags}")
        found = [o for file in Path(folder).iterdir() for o in etree.parse(file).iter("object")]
        return {
            (o.get("{urn:prtkq:meta}polygon"), o.text, o.get(SCORE), o.get("prob")) for o in found
        }

    prtkq(CALIBRATE)
    every = objects("all")
    scores = {float(line.split(",")[2]) for line in Path("detections.csv").read_text().split()[1:]}
    assert {float(score) for *_, score, _ in every} <= scores
    assert objects("best", "--min-score 0.7") == {o for o in every if float(o[2]) >= 0.7} < every


def test_scales_spellings_and_order_change_nothing(prtkq, rewrite):
    expected = report(prtkq)
    rewrite("detections.csv", lambda row: row | {"score": f"{float(row['score']) * 100:.6g}"})
    rewrite("truth.csv", lambda row: row | {"image": f"val/{row['image']}.jpg"})
    rewrite("truth.csv", lambda row: row | {"class": row["class"].replace("-", "_").title()})
    header, *lines = Path("detections.csv").read_text().splitlines(keepends=True)
    Path("detections.csv").write_text("".join([header, *reversed(lines)]))
    found = report(prtkq, f"{CALIBRATE} --score-scale 100")
    for member in ("images", "right", "detections", "calibration_error"):
        assert found[member] == expected[member]


def test_images_without_truth_are_left_out_unless_said_to_be_empty(prtkq, rewrite):
    whole = report(prtkq)
    rewrite("truth.csv", lambda row: row["image"].startswith("north") and row)
    assert "Left out 48 images with no truth" in prtkq(CALIBRATE).stdout
    some, every = report(prtkq), report(prtkq, f"{CALIBRATE} --all-labelled")
    assert (some["images"], every["images"]) == (12, 60)
    assert (every["right"], every["detections"]) == (some["right"], whole["detections"])


def test_a_class_that_nobody_labelled_is_not_taken_for_wrong(prtkq, rewrite, caplog):
    rewrite("truth.csv", lambda row: row["class"] != "storage-tank" and row)
    assert report(prtkq)["ignored"] > 100
    assert "the truth has no 'storage-tank'" in caplog.text
    assert "storage-tank" not in json.loads(Path("c.json").read_text())["classes"]


def test_a_class_with_two_names_draws_a_warning(prtkq, rewrite, caplog):
    rewrite("truth.csv", lambda row: row | {"class": row["class"].replace("storage-tank", "silo")})
    prtkq(CALIBRATE)
    assert "'storage-tank' lie mostly on true objects of 'silo'" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda row: row | {"image": "x" + row["image"]}, "no image is in both"),
        (lambda row: row | {"class": row["class"] + "s"}, "the classes do not match"),
        (lambda row: scaled(row, 1 / 1024), "in the same units"),
        (lambda row: row["image"][-2:] == "12" and row["class"] == "pier" and row, "too little"),
        (lambda row: row | {"score": 0.5}, "it has scores"),
    ],
)
def test_truth_that_does_not_fit_is_refused(prtkq, rewrite, change, message):
    rewrite("truth.csv", change)
    assert message in prtkq(CALIBRATE, 1).stderr
    assert not Path("c.json").exists()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("calibrate truth.csv --truth truth.csv -o c.json", 1, "no score"),
        ("calibrate detections.csv --truth truth.csv -o truth.csv", 1, "it is an input"),
        ("calibrate detections.csv --truth nowhere -o c.json", 1, "nowhere"),
        (f"{CALIBRATE} --bbox 1,2,3", 2, "four numbers"),
        (f"{CALIBRATE} --iou nan", 2, "--iou"),
        (f"{CALIBRATE} --plot c.gif", 1, "must end in"),
    ],
)
def test_bad_usage(prtkq, line, status, message):
    assert message in prtkq(line, status).stderr


def write_points(labelled_to):
    """One map, as two files that name no image."""
    rng = Random(1)
    found, truth = ["class,score,x,y"], ["class,x,y"]
    for x in range(0, 60_000, 100):
        score, y = rng.random(), rng.randrange(1000)
        found.append(f"tree,{score},{x + rng.uniform(1, 3)},{y}")
        truth += [f"tree,{x},{y}"] * (rng.random() < score**2 and x < labelled_to)
    Path("detections.csv").write_text("\n".join(found))
    Path("truth.csv").write_text("\n".join(truth))
    return len(truth) - 1


def test_points_on_a_partly_labelled_map_by_following_the_advice(prtkq, caplog):
    trees = write_points(labelled_to=20_000)
    assert "--match-distance" in prtkq(CALIBRATE, 1).stderr
    prtkq(f"{CALIBRATE} --match-distance 5")
    assert "name it with --bbox" in caplog.text
    figures = report(prtkq, f"{CALIBRATE} --match-distance 5 --bbox 0,0,20000,1000")
    assert (figures["right"], figures["detections"]) == (trees, 200)


def test_coco_results_meet_their_data_set_and_its_crowds(prtkq):
    rng = Random(1)
    annotations, results = [], []
    for image in range(1, 31):
        for box, is_crowd in (([0, 0, 20, 20], 0), ([100, 0, 200, 200], 1)):
            annotations.append(
                {"image_id": image, "category_id": 7, "bbox": box, "iscrowd": is_crowd}
            )
        for left, category in ((1, 7), (120, 7), (150, 7), (400, 7)):
            found = {"image_id": image, "category_id": category, "bbox": [left, 0, 20, 20]}
            results.append(found | {"score": rng.random()})
    results.append(results[0] | {"image_id": 31})
    images = [{"id": n, "file_name": f"picture {chr(n + 192)}.jpg"} for n in range(1, 32)]
    data = {"images": images, "annotations": annotations, "categories": [{"id": 7, "name": "gull"}]}
    Path("set.json").write_text(json.dumps(data))
    Path("results.json").write_text(json.dumps(results))
    line = "calibrate results.json --truth set.json -o c.json"
    assert "--classes" in prtkq(line, 1).stderr
    figures = report(prtkq, f"{line} --classes set.json")
    assert [figures[k] for k in ("images", "right", "detections", "ignored")] == [31, 30, 61, 60]


def test_visdrone_ignored_areas_and_voc_difficult_objects_count_for_nothing(prtkq):
    files = {
        "drone": "0,0,20,20,0.9,4,-1,-1\n110,0,20,20,0.8,1,-1,-1\n400,0,20,20,0.7,4,-1,-1\n",
        "drone-truth": "0,0,20,20,1,4,0,0\n100,0,200,200,0,0,0,0\n",
        "voc": "cat 0.9 0 0 20 20\ncat 0.8 100 0 120 20\ndog 0.7 200 0 220 20\n",
        "voc-truth": "cat 0 0 20 20\ncat 100 0 120 20 difficult\ncat 200 0 220 20 difficult\n"
        "dog 300 0 320 20\n",
    }
    for folder, text in files.items():
        Path(folder).mkdir()
        for number in range(25):
            Path(folder, f"{number}.txt").write_text(text)
    for name in ("drone", "voc"):
        figures = report(prtkq, f"calibrate {name} --truth {name}-truth -o c.json")
        assert [figures[k] for k in ("right", "detections", "ignored")] == [25, 50, 25]


def test_two_single_images_of_different_names_do_not_pair(prtkq, rewrite):
    rewrite("detections.csv", lambda row: row["image"] == "north-01" and row)
    rewrite("truth.csv", lambda row: row["image"] == "north-01" and row | {"image": "other"})
    assert "--truth-id" in prtkq(CALIBRATE, 1).stderr
    assert report(prtkq, f"{CALIBRATE} --truth-id north-01")["images"] == 1
