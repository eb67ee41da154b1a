"""Which fields hold a detection's shape."""

from collections.abc import Iterator, Mapping

from prtkq_stream.sources.detections.fields import has_path
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.roles import CORNERS, SHAPE_ROLES, SKIP

Kind = tuple[str, ...]
Shape = Mapping[str, str]
"""Paths by role: those of one kind below, in its order, and perhaps an angle."""

BOUNDS = ("xmin", "ymin", "xmax", "ymax")
SIZED = ("xmin", "ymin", "w", "h")
CENTRED = ("cx", "cy", "w", "h")
UNANCHORED = ("x", "y", "w", "h")
POINT = ("x", "y")
PLACE = ("lon", "lat")


def _with_size(*anchors: str) -> tuple[str, ...]:
    return tuple(f"{anchor} {size}" for anchor in anchors for size in ("width height", "w h"))


# Each kind's usual names. The first that fits is used.
_SPELLINGS: dict[Kind, tuple[str, ...]] = {
    CORNERS: ("x1 y1 x2 y2 x3 y3 x4 y4", "x0 y0 x1 y1 x2 y2 x3 y3"),
    ("geometry",): ("polygonwktpix", "polygonwktgeo", "wkt", "geometry"),
    BOUNDS: (
        *("xmin ymin xmax ymax", "minx miny maxx maxy", "x1 y1 x2 y2", "x0 y0 x1 y1"),
        *("left top right bottom", "xtl ytl xbr ybr"),
    ),
    SIZED: _with_size("left top", "xmin ymin", "x1 y1"),
    CENTRED: _with_size("cx cy", "xc yc", "xcenter ycenter", "centerx centery", "xcentre ycentre"),
    UNANCHORED: _with_size("x y"),
    PLACE: ("longitude latitude", "lon lat", "lng lat"),
    POINT: ("x y",),
    ("xyxy",): ("xyxy", "boxxyxy", "bboxxyxy"),
    ("cxcywh",): ("cxcywh",),
    ("polygon",): ("polygon", "poly"),
    # Ultralytics means the centre by `xywh` and COCO the corner, so that name settles nothing.
    ("xywh",): (),
    ("geography",): (),
}
_ANCHORED = (BOUNDS, SIZED, CENTRED)
_BOXES: tuple[Kind, ...] = (CORNERS, *_ANCHORED, UNANCHORED)
_AREAS: tuple[Kind, ...] = (CORNERS, ("geometry",), *_ANCHORED, UNANCHORED)
_PREFIXES = ("", "box", "bbox", "bb", "boundingbox", "rect")
_ANGLES = ("angle", "theta", "rotation")
_UNITS = {"rad": "radians", "radians": "radians", "deg": "degrees", "degrees": "degrees"}


def shapes_among(names: Mapping[str, str], given: Mapping[str, str]) -> list[Shape]:
    """The shape, and then any to fall back on in records that lack it.

    Roles that are not `given` go by their usual names.
    """
    chosen = {role: path for role, path in given.items() if role in SHAPE_ROLES and path != SKIP}
    chosen.pop("angle", None)
    fitting = (
        shape
        for shape in _usual_shapes(names, chosen)
        if all(has_path(names, path) and given.get(role) != SKIP for role, path in shape.items())
    )
    first = next(fitting, None)
    if first is None:
        return []
    others = list(fitting)
    if len({_parent(shape, names) for shape in (first, *others)} - {""}) > 1 and _parent(
        first, names
    ):
        return []  # such as a predicted and a true box
    fallback = next((shape for shape in others if tuple(shape) in _ANCHORED), None)
    return [first, fallback] if "geometry" in first and fallback else [first]


def angle_of(shape: Shape, names: Mapping[str, str]) -> str | None:
    """The field beside a box's others that is named like an angle."""
    if tuple(shape) not in _ANCHORED:
        return None
    parent = _parent(shape, names)
    usual = (
        f"{at}{name}{unit}" for at in (parent, "") for name in _ANGLES for unit in ("", *_UNITS)
    )
    return next((name for name in usual if name in names), None)


def size_among(names: Mapping[str, str]) -> tuple[str, str] | None:
    """Two fields that are named like a box's width and height, as the file spells them."""
    pairs = ((at + w, at + h) for at in _PREFIXES for w, h in (("width", "height"), ("w", "h")))
    return next(((names[w], names[h]) for w, h in pairs if w in names and h in names), None)


def is_a_box(shape: Shape) -> bool:
    return tuple(shape) in (*_ANCHORED, ("xyxy",), ("xywh",), ("cxcywh",))


def unit_named_by(angle: str) -> str | None:
    return next((unit for ending, unit in _UNITS.items() if plain(angle).endswith(ending)), None)


def _parent(shape: Shape, names: Mapping[str, str]) -> str:
    """The nested object that holds its fields, if any."""
    return plain(names.get(plain(next(iter(shape.values()))), "").rpartition(".")[0])


def _usual_shapes(names: Mapping[str, str], chosen: Mapping[str, str]) -> Iterator[Shape]:
    if whole := next((kind for kind in _SPELLINGS if set(kind) == chosen.keys()), None):
        yield {role: chosen[role] for role in whole}
        return
    parents = (plain(path.rpartition(".")[0]) for path in names.values())
    prefixes = dict.fromkeys((*_PREFIXES, *parents))
    # Plain names outrank prefixed ones, except where they make a mere point.
    for prefix in prefixes:
        for kind in _BOXES if prefix else _AREAS:
            yield from _spelled(kind, prefix, chosen)
    for kind in _SPELLINGS:
        yield from _spelled(kind, "", chosen) if kind not in _AREAS else ()


def _spelled(kind: Kind, prefix: str, chosen: Mapping[str, str]) -> Iterator[Shape]:
    for spelling in _SPELLINGS[kind] if chosen.keys() <= set(kind) else ():
        pairs = zip(kind, spelling.split(), strict=True)
        yield {role: chosen.get(role, prefix + name) for role, name in pairs}
