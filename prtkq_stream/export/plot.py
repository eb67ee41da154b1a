"""`--plot`: gathers what there is to draw. Only the drawing needs matplotlib."""

import logging
from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, Protocol

from prtkq_stream.errors import PrtkqError
from prtkq_stream.export.places import Point, corners_of, page_of
from prtkq_stream.result import Answer, Result

_MAX_IMAGES = 3
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")

log = logging.getLogger(__name__)


class _Element(Protocol):
    @property
    def dewey(self) -> str: ...
    @property
    def probability(self) -> float: ...
    @property
    def attributes(self) -> Mapping[str, str]: ...
    @property
    def text(self) -> str: ...


class Shape(NamedTuple):
    label: str
    probability: float
    corners: list[Point]


class Scene(NamedTuple):
    name: str
    crs: str | None
    objects: list[Shape]
    answers: list[Shape]
    """The best first."""


def check_plot(path: Path) -> str:
    """Return the format, which the suffix chooses, or raise if no plot could be drawn."""
    if find_spec("matplotlib") is None:
        raise PrtkqError("plots need matplotlib; install it with: pip install matplotlib")
    format = path.suffix.lower().removeprefix(".") or "png"
    if format not in _FORMATS:
        raise PrtkqError(f"{path}: a plot's name must end in .png, .svg, .pdf or .jpg")
    return format


def plot_answers(
    result: Result, elements_of: Callable[[str], Iterable[_Element]], path: Path
) -> None:
    """Draw the images, or pages, that have the best answers."""
    format = check_plot(path)
    answers: dict[tuple[str, str | None], list[Shape]] = {}
    systems: dict[str, str | None] = {}
    for rank, answer in enumerate(result.answers, 1):
        if corners := corners_of(answer.attributes):
            shape = Shape(f"#{rank}  {_chance(answer)}", answer.lower, corners)
            answers.setdefault((answer.document, page_of(answer)), []).append(shape)
            systems[answer.document] = answer.attributes.get("crs")
    if result.answers and not answers:
        raise PrtkqError("no answer has a bounding box, so there is nothing to plot")
    if len(answers) > _MAX_IMAGES:
        log.warning("the plot shows the best %d of %d images", _MAX_IMAGES, len(answers))
    scenes = [
        Scene(
            f"page {page} of {id}" if page else id,
            systems[id],
            _objects(elements_of(id), page),
            answers[id, page],
        )
        for id, page in list(answers)[:_MAX_IMAGES]
    ]

    from prtkq_stream.export.drawing import draw

    path.write_bytes(draw(scenes, format))


def _objects(elements: Iterable[_Element], page: str | None) -> list[Shape]:
    return [
        Shape(element.text.strip(), element.probability, corners)
        for element in elements
        if page is None or element.dewey.startswith(f"1.{page}.")
        if element.text.strip() and (corners := corners_of(element.attributes))
    ]


def _chance(answer: Answer) -> str:
    if answer.probability is None:
        return f"{two_decimals(answer.lower)} to {two_decimals(answer.upper)}"
    return f"{'≈' if answer.estimated else ''}{two_decimals(answer.probability)}"


def two_decimals(probability: float) -> str:
    """Rounding must not pass doubt off as certainty."""
    return ">0.99" if 0.995 <= probability < 1 else f"{probability:.2f}"
