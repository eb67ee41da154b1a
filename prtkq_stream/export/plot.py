"""`--plot`: gathers what there is to draw. Only the drawing needs matplotlib."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

from prtkq_stream.errors import PrtkqError
from prtkq_stream.export.matching import Matcher
from prtkq_stream.export.panel import Backdrop, Panel, two_decimals
from prtkq_stream.export.pictures import Pictures
from prtkq_stream.export.pixels import Area, PictureError
from prtkq_stream.export.places import Box, corners_of, page_of
from prtkq_stream.export.scene import Scene, find_scene, focus_on, objects_in
from prtkq_stream.index import Index
from prtkq_stream.query import Query
from prtkq_stream.result import Answer, Result

_MAX_IMAGES = 3
_MAX_OBJECTS = 50_000
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_PICTURE_SIDE = 1200

log = logging.getLogger(__name__)

_Ranked = Sequence[tuple[int, Answer]]


def check_plot(path: Path) -> str:
    """Return the format, which the suffix chooses, or raise if no plot could be drawn."""
    if find_spec("matplotlib") is None:
        raise PrtkqError("plots need matplotlib; install it with: pip install matplotlib")
    format = path.suffix.lower().removeprefix(".") or "png"
    if format not in _FORMATS:
        raise PrtkqError(f"{path}: a plot's name must end in .png, .svg, .pdf or .jpg")
    return format


def plot_answers(
    index: Index, query: Query, result: Result, path: Path, pictures: Path | None = None
) -> None:
    """Draw the images, or pages, that have the best answers."""
    format = check_plot(path)
    images: dict[tuple[str, int | None], list[tuple[int, Answer]]] = {}
    for rank, answer in enumerate(result.answers, 1):
        if corners_of(answer.attributes):
            images.setdefault((answer.document, page_of(answer)), []).append((rank, answer))
    if result.answers and not images:
        raise PrtkqError("no answer has a bounding box, so there is nothing to plot")
    if len(images) > _MAX_IMAGES:
        log.warning("the plot shows the best %d of %d images", _MAX_IMAGES, len(images))
    matcher = Matcher(query)
    with Pictures(pictures) if pictures else nullcontext() as folder:
        rows = [
            _panels(index, matcher, find_scene(index, *place, folder), answers, folder)
            for place, answers in islice(images.items(), _MAX_IMAGES)
        ]

    from prtkq_stream.export.drawing import draw

    path.write_bytes(draw(rows, matcher, format))


def _panels(
    index: Index, matcher: Matcher, scene: Scene, answers: _Ranked, pictures: Pictures | None
) -> tuple[Panel, Panel]:
    """The whole image, and a close-up on its best answer."""
    if scene.note:
        log.warning("%s: %s", scene.title, scene.note)
    marked = [(_label(*ranked), corners_of(ranked[1].attributes) or []) for ranked in answers]
    best = answers[0][1]
    why = index.explain(document=best.document, element=best.dewey, **matcher.query.to_dict())
    focus = focus_on(scene, best.dewey, best.attributes, why.keywords, matcher)
    assert focus
    aspect = scene.aspect(focus.window.centre[1])
    close = focus.window.widened(aspect)
    objects = list(islice(objects_in(index, scene, matcher, None), _MAX_OBJECTS + 1))
    if len(objects) > _MAX_OBJECTS:
        log.warning("%s has over %d objects, so only a part is drawn", scene.title, _MAX_OBJECTS)
        whole = close.grown(8)
        objects = list(objects_in(index, scene, matcher, whole))
    elif scene.picture and scene.extent:
        whole = scene.extent
    else:
        outlines = [*(shape.corners for shape in objects), focus.window.corners]
        whole = Box.around(point for corners in outlines for point in corners)
        whole = whole.widened(1.5 * aspect).grown(1.06)
    wide, near = (_backdrop(scene, window, pictures) for window in (whole, close))
    return (
        Panel(scene.title, scene, whole, wide, objects, marked, None),
        Panel(f"Answer {marked[0][0]}", scene, close, near, objects, marked[:1], focus),
    )


def _backdrop(scene: Scene, window: Box, pictures: Pictures | None) -> Backdrop | None:
    if not (pictures and scene.picture and scene.extent):
        return None
    file, width, height = scene.picture
    across, down = width / scene.extent.width, height / scene.extent.height
    left, top = max(0, int(window.xmin * across)), max(0, int(window.ymin * down))
    right = min(width, int(window.xmax * across) + 1)
    bottom = min(height, int(window.ymax * down) + 1)
    if right <= left or bottom <= top:
        return None
    try:
        jpeg = pictures.crop(file, Area(left, top, right - left, bottom - top), _PICTURE_SIDE, None)
    except PictureError as error:
        log.warning("%s", error)
        return None
    return Backdrop(jpeg, Box(left / across, top / down, right / across, bottom / down))


def _label(rank: int, answer: Answer) -> str:
    if answer.probability is None:
        return f"#{rank}  {two_decimals(answer.lower)} to {two_decimals(answer.upper)}"
    return f"#{rank}  {'≈' if answer.estimated else ''}{two_decimals(answer.probability)}"
