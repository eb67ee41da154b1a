"""A synthetic aerial survey of ports. No place, object or score in it is real."""

import csv
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

from prtkq_daemon.demo.detector import CLASSES, Sighting, detect
from prtkq_daemon.demo.port import METRES_PER_PIXEL, Port, lay_out

SURVEY_FILES = ("detections.csv", "truth.csv", "images.csv", "pictures")
_SITES = ("north", "south", "east", "west", "island")
_IMAGES_PER_SITE = 12
_FIRST_FLIGHT = datetime(2026, 3, 1, 9, 30, tzinfo=UTC)
_CORNERS = [f"{axis}{number}" for number in range(1, 5) for axis in "xy"]


class SurveyImage(NamedTuple):
    id: str
    meta: dict[str, str]
    port: Port
    detections: list[Sighting]


def survey() -> list[SurveyImage]:
    """Always the same."""
    return [_image(site, n) for site in _SITES for n in range(1, _IMAGES_PER_SITE + 1)]


def save_survey(folder: Path, pictures: bool = True) -> None:
    """Write detections.csv, truth.csv, images.csv (the metadata) and pictures/."""
    images = survey()
    folder.mkdir(parents=True, exist_ok=True)
    _write_table(
        folder / "detections.csv",
        ["image", "class", "score", *_CORNERS],
        ((image.id, s.label, s.score, *s.outline) for image in images for s in image.detections),
    )
    _write_table(
        folder / "truth.csv",
        ["image", "class", *_CORNERS],
        (
            (image.id, thing.kind, *image.port.outline(thing))
            for image in images
            for thing in image.port.things
            if thing.kind in CLASSES and image.port.shows(thing)
        ),
    )
    _write_table(
        folder / "images.csv",
        ["image", *images[0].meta],
        ((image.id, *image.meta.values()) for image in images),
    )
    if pictures:
        save_pictures(images, folder / "pictures")


def save_pictures(images: Sequence[SurveyImage], folder: Path) -> None:
    # Only the pictures need the `explore` extra.
    from prtkq_daemon.demo.painting import paint

    def save(image: SurveyImage) -> None:
        (folder / image.meta["picture"]).write_bytes(paint(image.port, Random(image.id)))

    folder.mkdir(exist_ok=True)
    with ThreadPoolExecutor(4) as painters:
        list(painters.map(save, images))


def _image(site: str, number: int) -> SurveyImage:
    id = f"{site}-{number:02}"
    flown = _FIRST_FLIGHT + timedelta(weeks=number - 1, days=_SITES.index(site))
    meta = {
        "site": site,
        "time": f"{flown:%Y-%m-%dT%H:%M:%SZ}",
        "pixel-size": str(METRES_PER_PIXEL),
        "picture": f"{id}.jpg",
    }
    rng = Random(id)
    port = lay_out(rng)
    return SurveyImage(id, meta, port, list(detect(port, rng)))


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
