"""From detectors' output to answers, through a real index."""

import hashlib
import json
import re
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from prtkq_stream.cli.main import main
from prtkq_stream.sources.detections.formats import FORMATS
from prtkq_stream.sources.discover import find_documents
from prtkq_stream.sources.options import InputOptions
from tests.sources.detections.reading import attempt, images, refusal

ROOT = Path(__file__).parents[3]


def places(result):
    return [(a.document, round(a.probability, 9), a.attributes["bbox"]) for a in result.answers]


def test_the_example_answers_with_the_smallest_areas(index):
    index.add(ROOT / "examples/detections")
    assert places(index.query(["storage-tank", "ship"], threshold=0.8)) == [
        ("north-quay", 0.9215, "447 446.5 612.2 593.5"),
        ("east-basin", round((1 - 0.3 * 0.34) * 0.94, 9), "269.1 384 410.9 520.8"),
    ]


def test_only_class_names_are_words(index):
    index.add(b"image,x,y,class,score\nquay,77,88,buoy,0.9\nquay,1,2,buoy,0.9")
    words = ["buoy", "quay", "77", "image", "object"]
    assert [index.query([word]).total for word in words] == [2, 0, 0, 0, 0]


def test_rivals_never_meet_and_their_spot_answers_for_either(index):
    index.add(b"x,y,class,score\n1,2,car,0.4\n1,2,van,0.4\n9,9,tree,0.9", id="a")
    assert index.query(["car", "van"], threshold=0.01).total == 0
    assert places(index.query(["car|van"], threshold=0.7)) == [("a", 0.8, "1 2 1 2")]


def test_weak_boxes_add_up_unless_dropped(index):
    table = b"x,y,class,score\n" + b"".join(b"%d,0,ship,0.1\n" % x for x in range(20))
    index.add(table, id="a")
    assert places(index.query(["ship"], threshold=0.87)) == [
        ("a", round(1 - 0.9**20, 9), "0 0 19 0")
    ]
    index.add(table, id="a", min_score=0.2)
    assert index.query(["ship"], threshold=0.01).total == 0


def test_the_manual_s_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    manual = (ROOT / "docs/detections.md").read_text()
    for command in re.findall(r"^prtkq ([^>|\n]+)", manual, re.MULTILINE):
        result = CliRunner().invoke(main, command.split())
        assert result.exit_code == 0, result.output
    assert (tmp_path / "port.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(result.stdout)["features"][0]["geometry"]["coordinates"][0][0] == [
        4.0102,
        52.0051,
    ]


@pytest.mark.parametrize(
    ("path", "options", "documents", "keyword"),
    [
        ("coco/c2a-yolo11", {"classes": "coco/c2a-yolo11/data.yaml"}, 452, "upright"),
        ("coco/sahi-visdrone", {}, 2, "car"),
        ("coco/sahi-visdrone/dataset.json", {}, 2, "car"),
        (
            "coco/not-aerial-detectron2",
            {"classes": "coco/not-aerial-detectron2/weed_val_coco_format.json"},
            260,
            "weed",
        ),
        ("csv/deepforest", {}, 1, "tree"),
        ("csv/spacenet", {"score_scale": 40}, 6, "building"),
        ("dota/devkit-yolo", {}, 4, "large-vehicle"),
        ("dota/devkit-yolo/ground-truth", {}, 4, "harbor"),
        ("dota/dlpnet/Task1_helicopter.txt", {}, 69, "helicopter"),
        ("geojson", {}, 1, "small civil transport"),
        ("visdrone", {"classes": "visdrone/class_mapping.csv", "min_score": 0.5}, 40, "motor"),
        ("xview", {"classes": "xview/xview_class_labels.txt"}, 1, "passenger car"),
        ("yolo", {}, 40, "class-0"),
    ],
)
def test_real_files(index, real_data, monkeypatch, path, options, documents, keyword):
    monkeypatch.chdir(real_data)
    assert len(index.add(path, **options)) == documents
    assert index.query([keyword]).total > 0


def test_real_ranks_are_no_probabilities(real_data):
    assert "is above 1" in refusal(real_data / "csv/spacenet")


def test_real_visdrone_names_are_the_same_with_a_list_from_zero(real_data):
    def names(**options):
        roots, _ = attempt(*sorted(real_data.glob("visdrone/predictions/*"))[:2], **options)
        return [found.text for root in roots.values() for found in root.iter("object")]

    assert names(classes=real_data / "visdrone/class_mapping.csv") == names() != []


@pytest.mark.parametrize(
    ("path", "options", "digest"),
    [
        ("coco/c2a-yolo11", {"classes": "coco/c2a-yolo11/data.yaml"}, "cb5caf517301"),
        ("coco/sahi-visdrone", {}, "3275b084bb63"),
        ("coco/sahi-visdrone/dataset.json", {}, "9417c60a5408"),
        (
            "coco/not-aerial-detectron2",
            {"classes": "coco/not-aerial-detectron2/weed_val_coco_format.json"},
            "5dbe4ef49969",
        ),
        ("coco/not-aerial-detectron2/weed_val_coco_format.json", {}, "b9663d9ca889"),
        ("csv/deepforest", {}, "eab24d49e79e"),
        ("csv/spacenet", {"score_scale": 40}, "446b403d84ea"),
        ("dota/devkit-yolo", {}, "ae7008901828"),
        ("dota/devkit-yolo/ground-truth", {}, "4502f0ea7793"),
        ("geojson", {}, "0a6b6e96a992"),
        ("xview", {"classes": "xview/xview_class_labels.txt"}, "ceffad4b378d"),
        ("yolo", {}, "50f5ae9ffd5a"),
        ("labelled/visdrone/annotations", {}, "839227a225bb"),
        ("dota/dlpnet", {}, "41af56998b59"),
        ("visdrone", {}, "101bd525bf60"),
    ],
)
def test_real_files_give_the_released_documents(real_data, monkeypatch, path, options, digest):
    """The digests are of what commit 1bf9aa4 makes."""
    monkeypatch.chdir(real_data)
    documents = find_documents([path], InputOptions(**options))
    assert hashlib.sha256(b"".join(one.content for one in documents)).hexdigest()[:12] == digest


def test_real_boxes_that_are_inside_out_do_not_cost_their_file(real_data):
    text = zipfile.ZipFile(real_data / "labelled/voc/voc.zip").read("centernet/000198.txt")
    assert b" 494 159 493 219" in text
    assert "493 159 494 219" in [box for *_, box in images(text, id="a")["a"]]


def test_the_manual_lists_every_format():
    table = (
        (ROOT / "docs/detections.md").read_text().partition("## Formats")[2].partition("\n## ")[0]
    )
    assert set(re.findall(r"^\| `([\w-]+)` \|", table, re.MULTILINE)) - {"--format"} == set(FORMATS)
