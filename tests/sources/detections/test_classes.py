import json

import pytest

from tests.sources.detections.reading import images, refusal, write

FROM_ZERO = "pedestrian,0\npeople,1\nbicycle,2\n"


def rows(format, numbers):
    if format == "coco":
        records = [
            {"image_id": 1, "category_id": n, "bbox": [n, 0, 1, 1], "score": 0.5} for n in numbers
        ]
        return json.dumps(records)
    row = {"yolo": "{0} 0.{0} 0.5 0.01 0.01 0.5\n", "visdrone": "{0},0,1,1,0.5,{0},-1,-1\n"}[format]
    return "".join(map(row.format, numbers))


@pytest.fixture
def read(tmp_path):
    def run(format, numbers, classes, outcome=images, **options):
        path = write(tmp_path, {"a.txt": rows(format, numbers)})
        found = outcome(path, classes=classes and write(tmp_path, {"names": classes}), **options)
        return found if outcome is refusal else [name for name, *_ in found.popitem()[1]]

    return run


@pytest.mark.parametrize(
    "classes",
    [
        "boat\nno wake\n",
        "\ufeffboat\r\nno wake\r\n\r\n".encode("utf-16"),
        "0: boat\n1: no wake",
        "1 no wake\n0 boat",
        "boat = 0\nno wake = 1",
        "no wake,1\nboat,0",
        "no wake,1E+00\nboat,0.0",
        "Classes\n\ncount;Group;Name;ID\n40;sea;boat;0\n\n9;sign;no wake;1",
        "nc: 2\nnames: [boat, no wake]",
        "names:\n  0: boat\n  1: no wake",
        '["boat", "no wake"]',
        '{"0": "boat", "1": "no wake"}',
        '{"boat": 0, "no wake": 1}',
        '{"categories": [{"id": 1, "name": "no wake"}, {"id": 0, "name": "boat"}]}',
    ],
)
def test_class_lists(read, classes):
    assert read("yolo", [0], classes) == ["boat"]
    assert read("yolo", [1], classes) == ["no wake"]


@pytest.mark.parametrize(
    ("classes", "cause"),
    [
        ("boat\n\nship", "empty line"),
        ("name\nboat\nship", "header or class 0"),
        ("0: boat\n0: ship", "two names"),
        ("0: boat\n1: ship\nbuoy", "no class number"),
        ("boat,n/a\nship,1\nbuoy,2", ":1: expected a class"),
        ("names: [boat", "not valid YAML"),
        ("\n", "names no classes"),
    ],
)
def test_doubtful_class_lists_are_refused(read, classes, cause):
    assert cause in read("yolo", [0], classes, refusal)


def test_yaml_names_stay_words(read):
    assert read("yolo", [0, 1], "names: [no, null]") == ["no", "null"]


def test_visdrone_shifts_a_list_from_zero_only_on_evidence(read, caplog):
    assert read("visdrone", [1, 3], FROM_ZERO) == ["bicycle", "pedestrian"]
    assert "shifted" in caplog.text
    assert read("visdrone", [0, 1], FROM_ZERO) == ["pedestrian", "people"]
    assert read("visdrone", [1], "ignored regions\npedestrian\npeople") == ["pedestrian"]


@pytest.mark.parametrize(
    ("format", "numbers", "classes", "from_zero", "from_one"),
    [
        ("visdrone", [1], FROM_ZERO, ["people"], ["pedestrian"]),
        ("visdrone", [0, 3], None, ["car", "pedestrian"], ["bicycle"]),
        ("coco", [1], "names: {0: boat, 1: ship}", ["ship"], ["boat"]),
        ("yolo", [1], "1: boat\n2: ship", ["ship"], ["boat"]),
    ],
)
def test_numbering_in_doubt_is_asked_for(read, format, numbers, classes, from_zero, from_one):
    assert "off by one" in read(format, numbers, classes, refusal)
    assert read(format, numbers, classes, first_class=0) == from_zero
    assert read(format, numbers, classes, first_class=1) == from_one


def test_a_whole_folder_shares_one_numbering(tmp_path):
    write(tmp_path, {"a.txt": rows("visdrone", [3]), "b.txt": rows("visdrone", [0])})
    assert "off by one" in refusal(tmp_path)


def test_a_class_missing_from_the_list_is_refused(read):
    assert "class 2 has no name" in read("yolo", [0, 2], "boat\nship", refusal)
