"""Draws panels with matplotlib: the queried classes in colour, and all else in grey."""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.patches import Patch, Polygon
from matplotlib.patheffects import withStroke

from prtkq_stream.export.labels import Label, place_labels
from prtkq_stream.export.matching import Matcher
from prtkq_stream.export.panel import Panel, two_decimals
from prtkq_stream.export.places import Box
from prtkq_stream.export.scene import Shape

# Documents' text must stay text, whatever the user's own matplotlib settings say.
_SETTINGS: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
_DPI = 130
_ANSWER_COLOUR = "#e6194b"
_OTHER_COLOUR = "#909090"
# Okabe and Ito's, which colour-blind readers can tell apart.
_KEYWORD_COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#f0e442", "#0072b2")
_HALO = [withStroke(linewidth=3.2, foreground="white")]
_MAX_LABELS = 12
_MAX_WORDS = 150
_MAX_LETTERS = 40


def draw(rows: Sequence[tuple[Panel, Panel]], matcher: Matcher, format: str) -> bytes:
    picture = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        _figure(rows, matcher).savefig(picture, format=format, dpi=_DPI)
    return picture.getvalue()


def _figure(rows: Sequence[tuple[Panel, Panel]], matcher: Matcher) -> Figure:
    if not rows:
        figure = Figure(figsize=(4, 1))
        figure.text(0.5, 0.5, "No answers", ha="center", va="center")
        return figure
    figure = Figure(figsize=(13, 5 * len(rows) + 0.5), dpi=_DPI)
    figure.set_layout_engine("constrained", h_pad=0.2)
    grid = figure.subplots(len(rows), 2, squeeze=False, width_ratios=(3, 2))
    drawn = list(zip(grid.flat, (panel for row in rows for panel in row), strict=True))
    for axes, panel in drawn:
        _draw_panel(axes, panel)
    key = list(_legend(matcher))
    figure.legend(handles=key, loc="outside lower center", ncols=6, title="Paler is less probable")
    # Labels are placed by where things fall on the paper, so that is settled first.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, panel in drawn:
        place_labels(axes, list(_labels(panel)))
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> None:
    if panel.backdrop:
        jpeg, (left, top, right, bottom) = panel.backdrop
        pixels = imread(io.BytesIO(jpeg), format="jpeg")
        axes.imshow(pixels, extent=(left, right, bottom, top), cmap="gray", vmin=0, vmax=255)
    fill = 0 if panel.backdrop else 0.55
    _draw_objects(axes, [s for s in panel.objects if s.keyword is None], fill / 3, 0.5)
    _draw_objects(axes, [s for s in panel.objects if s.keyword is not None], fill, 1.3)
    for _, outline in panel.answers:
        axes.add_patch(Polygon(outline, fill=False, color=_ANSWER_COLOUR, linewidth=1.8))
    if panel.focus and panel.focus.reach:
        edge = Polygon(panel.focus.reach, fill=False, color=_ANSWER_COLOUR, linestyle="--")
        axes.add_patch(edge).set_path_effects(list(_HALO))
    xmin, ymin, xmax, ymax = panel.window
    axes.set(xlim=(xmin, xmax), ylim=(ymin, ymax) if panel.scene.crs else (ymax, ymin))
    axes.set_aspect(panel.scene.aspect(panel.window.centre[1]))
    axes.set_title(_short(panel.title))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)


def _draw_objects(axes: Axes, shapes: Sequence[Shape], fill: float, line: float) -> None:
    tints = [(_colour(shape.keyword), min(shape.probability, 1)) for shape in shapes]
    faces = [to_rgba(colour, fill * chance) for colour, chance in tints]
    edges = [to_rgba(colour, 0.25 + 0.75 * chance) for colour, chance in tints]
    outlines = [shape.corners for shape in shapes]
    axes.add_collection(
        PolyCollection(outlines, facecolors=faces, edgecolors=edges, linewidths=line)
    )
    if points := [n for n, corners in enumerate(outlines) if len(set(corners)) == 1]:
        xs, ys = zip(*(outlines[n][0] for n in points), strict=True)
        axes.scatter(xs, ys, s=24 * line, color=[edges[n] for n in points])


def _labels(panel: Panel) -> Iterator[Label]:
    if not (focus := panel.focus):
        for text, outline in panel.answers[:_MAX_LABELS]:
            yield Label(text, outline, _ANSWER_COLOUR, is_bold=True, inside="last")
        return
    own = [shape for shape in panel.objects if shape.dewey == focus.dewey]
    named = {shape.dewey: shape for shape in (*own, *focus.grounds)}
    for shape in list(named.values())[:_MAX_LABELS]:
        text = f"{_short(shape.label)} {two_decimals(shape.probability)}"
        label = Label(text, shape.corners, _colour(shape.keyword), shape.dewey == focus.dewey)
        yield label._replace(inside="last") if panel.backdrop else label
    if panel.scene.page and not panel.backdrop:
        words = [s for s in panel.objects if s.dewey not in named and _is_in(s, panel.window)]
        for word in words[:_MAX_WORDS]:
            yield Label(_short(word.label), word.corners, _OTHER_COLOUR, inside="only")


def _legend(matcher: Matcher) -> Iterator[Artist]:
    for place, keyword in enumerate(matcher.keywords):
        role = "without " if keyword.key in matcher.unwanted else ""
        yield Patch(color=_colour(place), label=role + _short(keyword.text))
    yield Patch(color=_OTHER_COLOUR, label="(others)")
    yield Patch(color=_ANSWER_COLOUR, fill=False, linewidth=1.8, label="(answer)")
    if matcher.query.near:
        label = f"(within {matcher.query.within})"
        yield Patch(color=_ANSWER_COLOUR, fill=False, linestyle="--", label=label)


def _is_in(shape: Shape, window: Box) -> bool:
    x, y = Box.around(shape.corners).centre
    return window.xmin <= x <= window.xmax and window.ymin <= y <= window.ymax


def _colour(keyword: int | None) -> str:
    return _OTHER_COLOUR if keyword is None else _KEYWORD_COLOURS[keyword % len(_KEYWORD_COLOURS)]


def _short(text: str) -> str:
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    half = _MAX_LETTERS // 2
    return line if len(line) <= _MAX_LETTERS else f"{line[:half]}…{line[-half:]}"
