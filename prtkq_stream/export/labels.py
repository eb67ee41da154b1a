"""Places a plot's labels so that none covers another."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import shapely
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from prtkq_stream.export.places import Box, Point

_GAP = 5
_RINGS = 4


class Label(NamedTuple):
    text: str
    outline: list[Point]
    colour: str
    is_bold: bool = False
    inside: Literal["if it fits", "last", "only"] = "if it fits"
    """When it may lie on its own shape."""


def place_labels(axes: Axes, labels: Sequence[Label]) -> None:
    """The first choose first, and one that finds no room is left out. The layout must be final."""
    bounds = [Box.around(axes.transData.transform(label.outline)) for label in labels]
    targets = [Bbox.intersection(Bbox.from_extents(*box), axes.bbox) for box in bounds]
    taken: list[Bbox] = []
    for label, target in zip(labels, targets, strict=True):
        others = [other for other in targets if other is not None and other is not target]
        if target is not None and (room := _place(axes, label, target, taken, others)) is not None:
            taken.append(room)


def _place(
    axes: Axes, label: Label, target: Bbox, taken: list[Bbox], shapes: list[Bbox]
) -> Bbox | None:
    text = axes.text(0, 0, label.text, ha="center", va="center", zorder=9)
    text.set_fontweight("bold" if label.is_bold else "normal")
    if label.inside != "only":
        text.set_bbox({"facecolor": "white", "edgecolor": label.colour, "alpha": 0.9, "pad": 1.5})
    size = Bbox.from_bounds(0, 0, *text.get_window_extent().size)
    rooms = [
        room
        for room in _rooms(label, target, size.padded(1 if label.inside == "only" else _GAP - 1))
        if axes.bbox.contains(*room.min) and axes.bbox.contains(*room.max)
        if not room.count_overlaps(taken)
    ]
    if not rooms:
        text.remove()
        return None
    # On another shape, it could be taken for that one's.
    room = next((r for r in rooms if _lies_on(r, target) or not r.count_overlaps(shapes)), rooms[0])
    edge = shapely.LineString(axes.transData.transform([*label.outline, label.outline[0]]))
    leader = shapely.get_coordinates(shapely.shortest_line(shapely.Point(_centre(room)), edge))
    at, pointed = axes.transData.inverted().transform(leader)
    text.set_position(tuple(at))
    if not _lies_on(room, target):
        axes.plot(*zip(at, pointed, strict=True), color=label.colour, linewidth=0.9, zorder=8)
    return room


def _rooms(label: Label, target: Bbox, size: Bbox) -> Iterator[Bbox]:
    """The best first: on the target, touching it, and then ever further from it."""
    x, y = _centre(target)

    def at(right: float, up: float) -> Bbox:
        left, bottom = x + right - size.width / 2, y + up - size.height / 2
        return Bbox.from_bounds(left, bottom, size.width, size.height)

    fits = size.width < target.width and size.height < target.height
    if label.inside == "only" or (fits and label.inside == "if it fits"):
        yield at(0, 0)
    if label.inside == "only":
        return
    for ring in range(_RINGS):
        away = _GAP + ring * (size.height + 1)
        right, up = (target.width + size.width) / 2 + away, (target.height + size.height) / 2 + away
        for across, along in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (-1, 1), (1, -1)):
            yield at(across * right, along * up)
    if fits:
        yield at(0, 0)


def _lies_on(room: Bbox, target: Bbox) -> bool:
    return target.contains(*_centre(room))


def _centre(box: Bbox) -> Point:
    return Box(*box.extents).centre
