"""Draws each image twice: whole, and close up on its best answer."""

import io
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from prtkq_stream.export.plot import Scene, Shape, two_decimals
from prtkq_stream.sources.detections.model import LONGITUDE_LATITUDE

# Documents' text must stay text, whatever the user's own matplotlib settings say.
_SETTINGS: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
_ANSWER_COLOUR = "tab:red"
_OTHER_COLOUR = "tab:gray"
_CLASS_COLOURS = tuple(
    f"tab:{name}"
    for name in ("blue", "orange", "green", "purple", "brown", "pink", "olive", "cyan")
)
_MAX_TAGS = 12
_MAX_LABEL = 40


def draw(scenes: Sequence[Scene], format: str) -> bytes:
    picture = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        _figure(scenes).savefig(picture, format=format, dpi=130)
    return picture.getvalue()


def _figure(scenes: Sequence[Scene]) -> Figure:
    if not scenes:
        figure = Figure(figsize=(4, 1))
        figure.text(0.5, 0.5, "No answers", ha="center", va="center")
        return figure
    figure = Figure(figsize=(12, 5 * len(scenes)), layout="constrained")
    colours = _colours(scenes)
    for scene, (whole, close) in zip(
        scenes, figure.subplots(len(scenes), 2, squeeze=False), strict=True
    ):
        _draw_scene(whole, scene, colours, _short(scene.name))
        _frame(whole, scene, [*scene.objects, *scene.answers], margin=0.04)
        _tag_answers(whole, scene, scene.answers[:_MAX_TAGS])
        _draw_scene(close, scene, colours, f"Answer {scene.answers[0].label}")
        _frame(close, scene, scene.answers[:1], margin=0.12)
        _tag_objects(close, scene)
    legend = [Patch(color=colour, label=_short(label)) for label, colour in colours.items()]
    if any(shape.label not in colours for scene in scenes for shape in scene.objects):
        legend.append(Patch(color=_OTHER_COLOUR, label="(others)"))
    legend.append(Patch(edgecolor=_ANSWER_COLOUR, fill=False, linewidth=1.5, label="(answer)"))
    figure.legend(handles=legend, loc="outside right upper", title="Paler is less probable")
    return figure


def _colours(scenes: Sequence[Scene]) -> dict[str, str]:
    """The classes inside the best answers choose first, then the commonest."""
    inside = Counter(shape.label for scene in scenes for shape in _in_best_answer(scene))
    everywhere = Counter(shape.label for scene in scenes for shape in scene.objects)
    labels = dict.fromkeys(label for label, _ in inside.most_common() + everywhere.most_common())
    return dict(zip(labels, _CLASS_COLOURS, strict=False))


def _draw_scene(axes: Axes, scene: Scene, colours: dict[str, str], title: str) -> None:
    tints = [
        (colours.get(shape.label, _OTHER_COLOUR), shape.probability) for shape in scene.objects
    ]
    faces = [to_rgba(colour, 0.6 * min(chance, 1)) for colour, chance in tints]
    edges = [to_rgba(colour, 0.45 + 0.55 * min(chance, 1)) for colour, chance in tints]
    outlines = [shape.corners for shape in scene.objects]
    axes.add_collection(
        PolyCollection(outlines, facecolors=faces, edgecolors=edges, linewidths=0.6)
    )
    for shape, edge in zip(scene.objects, edges, strict=True):
        if len(set(shape.corners)) == 1:
            axes.plot(*shape.corners[0], marker="o", markersize=4, color=edge)
    answers = [shape.corners for shape in scene.answers]
    axes.add_collection(
        PolyCollection(answers, facecolors="none", edgecolors=_ANSWER_COLOUR, linewidths=1.5)
    )
    axes.set_title(title)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)


def _frame(axes: Axes, scene: Scene, shapes: Sequence[Shape], margin: float) -> None:
    corners = np.concatenate([shape.corners for shape in shapes])
    (x, y), size = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
    aspect = 1 / max(0.01, np.cos(np.radians(y))) if scene.crs == LONGITUDE_LATITUDE else 1
    reach = max(size[0], size[1] * aspect, 1e-4, 1e-9 * max(abs(x), abs(y))) * (0.5 + margin)
    axes.set(xlim=(x - reach, x + reach), ylim=(y - reach / aspect, y + reach / aspect))
    axes.set_aspect(aspect)
    if scene.crs is None:
        axes.invert_yaxis()


def _tag_answers(axes: Axes, scene: Scene, answers: Sequence[Shape]) -> None:
    for shape in reversed(answers):
        xs, ys = zip(*shape.corners, strict=True)
        axes.annotate(
            shape.label,
            (min(xs), max(ys) if scene.crs else min(ys)),
            xytext=(0, 4),
            textcoords="offset points",
            color=_ANSWER_COLOUR,
            fontweight="bold",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        ).set_in_layout(False)


def _tag_objects(axes: Axes, scene: Scene) -> None:
    """Every object of a small answer; in a crowd, the likeliest of each class."""
    shapes = sorted(_in_best_answer(scene), key=lambda shape: shape.probability)
    if len(shapes) > _MAX_TAGS:
        best = {shape.label: shape for shape in shapes}
        shapes = sorted(best.values(), key=lambda shape: shape.probability)[-_MAX_TAGS:]
    near = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1) * (0.25, 0.04)
    # Rivals lie on top of each other, so tags that would collide are stacked.
    tags: dict[tuple[float, float], list[str]] = {}
    for shape in reversed(shapes):
        x, y = np.mean(shape.corners, axis=0)
        place = next((at for at in tags if (np.abs(np.subtract(at, (x, y))) < near).all()), (x, y))
        tags.setdefault(place, []).append(
            f"{_short(shape.label)} {two_decimals(shape.probability)}"
        )
    for place, lines in tags.items():
        axes.annotate("\n".join(lines), place, ha="center", va="center").set_in_layout(False)


def _in_best_answer(scene: Scene) -> list[Shape]:
    xs, ys = zip(*scene.answers[0].corners, strict=True)
    left, right, low, high = min(xs), max(xs), min(ys), max(ys)
    return [
        shape
        for shape in scene.objects
        if all(left <= x <= right and low <= y <= high for x, y in shape.corners)
    ]


def _short(text: str) -> str:
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= _MAX_LABEL else f"{line[: _MAX_LABEL - 1]}…"
