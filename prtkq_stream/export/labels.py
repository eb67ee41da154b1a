"""Places a plot's labels so that none covers another."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from prtkq_stream.export.places import Box, Point

_GAP = 5
_RINGS = 5


class Label(NamedTuple):
    text: str
    outline: list[Point]
    colour: str
    is_bold: bool = False


def place_labels(axes: Axes, labels: Iterable[Label]) -> None:
    """The first choose first, and one that finds no room is left out. The layout must be final."""
    taken: list[Bbox] = []
    to_data = axes.transData.inverted()
    for label in labels:
        whole = Bbox.from_extents(*Box.around(axes.transData.transform(label.outline)))
        if (target := Bbox.intersection(whole, axes.bbox)) is None:
            continue
        text = axes.text(0, 0, label.text, ha="left", va="bottom", zorder=9)
        text.set_fontweight("bold" if label.is_bold else "normal")
        text.set_bbox({"facecolor": "white", "edgecolor": label.colour, "alpha": 0.9, "pad": 1.5})
        width, height = text.get_window_extent().size
        for ring, corner in _places(target, width, height):
            room = Bbox.from_bounds(*corner, width, height).padded(_GAP - 1)
            is_inside = axes.bbox.contains(*room.min) and axes.bbox.contains(*room.max)
            if is_inside and not room.count_overlaps(taken):
                taken.append(room)
                text.set_position(tuple(to_data.transform(corner)))
                if ring:
                    ends = to_data.transform([_centre(room), _centre(target)])
                    axes.plot(*ends.T, color=label.colour, linewidth=0.8, zorder=8)
                break
        else:
            text.remove()


def _places(target: Bbox, width: float, height: float) -> Iterator[tuple[int, Point]]:
    """Lower left corners: touching the target first, then ever further from it."""
    x, y = _centre(target.translated(-width / 2, -height / 2))
    for ring in range(_RINGS):
        away = _GAP + ring * (height + 2 * _GAP)
        above, below = target.y1 + away, target.y0 - height - away
        right, left = target.x1 + away, target.x0 - width - away
        for corner in (
            (x, above),
            (x, below),
            (right, y),
            (left, y),
            (right, above),
            (left, below),
        ):
            yield ring, corner
    yield 0, (x, y)


def _centre(box: Bbox) -> Point:
    return Box(*box.extents).centre
