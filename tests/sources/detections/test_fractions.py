"""YOLO's coordinates are fractions of a picture, where users ask in pixels or metres."""

import pytest

from prtkq_stream import DocumentError, Index
from tests.sources.detections.reading import converted, images, refusal, write

# In a picture of 1000 by 500, these boxes are 60 pixels apart.
YOLO = "0 0.1 0.1 0.04 0.08 0.9\n1 0.1 0.3 0.04 0.08 0.8"
IN_PIXELS = "class,score,xmin,ymin,xmax,ymax\nship,0.9,10,20,40,60"


@pytest.fixture
def labels(tmp_path):
    return write(tmp_path, {"labels/a.txt": YOLO})


@pytest.fixture
def index(tmp_path):
    with Index.open(tmp_path / "index", writable=True) as index:
        yield index


def near(index, within):
    return index.query(["class-0", "class-1"], within=within)


@pytest.mark.parametrize(("reach", "short"), [(60, 59), ("30m", "29m")])
def test_an_image_size_gives_true_distances(index, labels, reach, short):
    index.add(labels, image_size=(1000, 500), meta={"pixel-size": 0.5})
    found = near(index, reach)
    assert ([answer.probability for answer in found.answers], found.warnings) == ([0.72], [])
    assert near(index, short).total == 0


def test_a_distance_that_cannot_be_a_fraction_draws_a_warning(index, labels):
    index.add(labels, meta={"pixel-size": 0.5})
    assert near(index, 0.2).warnings == []
    for within in (50, "0.1m"):
        (warning,) = near(index, within).warnings
        assert "'a' has coordinates that seem to be fractions" in warning
        assert "--image-size" in warning


def test_any_format_is_scaled_if_it_has_fractions_and_only_then(tmp_path, caplog):
    fractions = IN_PIXELS.replace("10,20,40,60", ".1,.1,.4,.3").encode()
    expected = {"a": [("ship", 0.9, "10 20 40 60")]}
    assert images(fractions, id="a", image_size="100x200") == expected
    assert caplog.text == ""
    assert images(IN_PIXELS.encode(), id="a", image_size="100x200") == expected
    assert "--image-size is unused" in caplog.text


def test_polygons_are_scaled_and_tiles_then_merge(tmp_path):
    tile = write(tmp_path, {"P1__1.0__500___0.txt": "0 .1 .1 .4 .1 .4 .3 .1 .2 .9"})
    found = converted(tile, "--image-size", "100x200", "--merge-tiles")
    assert found == {"P1": [("class-0", 0.9, "510 20 540 60")]}


def test_fractions_and_pixels_make_one_map_only_with_a_size(tmp_path, labels):
    table = write(tmp_path, {"b.csv": IN_PIXELS})
    assert "make no one map; give --image-size" in refusal(labels, table, id="m")
    assert len(images(labels, table, id="m", image_size="1000x500")["m"]) == 3


@pytest.mark.parametrize("size", ["640", "0x480", (640.5, 480), "640x480x3"])
def test_a_bad_size_is_refused(labels, size):
    with pytest.raises(DocumentError, match="as in 640x480"):
        images(labels, image_size=size)
