import csv
from collections import Counter

import numpy as np
from PIL import Image

from prtkq_daemon.demo.survey import save_pictures, save_survey, survey


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_tables_describe_the_same_images_and_classes(index, tmp_path):
    save_survey(tmp_path, pictures=False)
    ids = index.add(tmp_path / "detections.csv")
    truth, found = rows(tmp_path / "truth.csv"), rows(tmp_path / "detections.csv")
    assert sorted(ids) == sorted(row["image"] for row in rows(tmp_path / "images.csv"))
    assert set(ids) == {row["image"] for row in truth}
    true_count, found_count = (Counter(row["class"] for row in table) for table in (truth, found))
    assert true_count.keys() == found_count.keys()
    assert true_count.total() < found_count.total()


def test_the_outlines_lie_on_what_is_painted(tmp_path):
    images = survey()[:2]
    save_pictures(images, tmp_path)
    centres = [
        (image, np.reshape(image.port.outline(thing), (4, 2)).mean(axis=0))
        for image in images
        for thing in image.port.things
        if thing.kind == "boat" and image.port.shows(thing)
    ]
    assert centres
    for image, (x, y) in centres:
        with Image.open(tmp_path / image.meta["picture"]) as picture:
            # Their cabins are white, and the sea has little red.
            assert picture.getpixel((x, y))[0] > 140
