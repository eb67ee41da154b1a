"""One frame of a plot: what `plot` gathers and `drawing` draws."""

from typing import NamedTuple

from prtkq_stream.export.places import Box, Point
from prtkq_stream.export.scene import Focus, Scene, Shape


class Backdrop(NamedTuple):
    jpeg: bytes
    box: Box


class Panel(NamedTuple):
    title: str
    scene: Scene
    window: Box
    backdrop: Backdrop | None
    objects: list[Shape]
    answers: list[tuple[str, list[Point]]]
    """Each one's label and outline, the best first."""
    focus: Focus | None


def two_decimals(probability: float) -> str:
    """Rounding must not pass doubt off as certainty."""
    return ">0.99" if 0.995 <= probability < 1 else f"{probability:.2f}"
