"""Unused fields that suggest another shape than the one that was read."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from prtkq_stream.sources.detections.doubts import quoted
from prtkq_stream.sources.detections.records.batch import Records, plain
from prtkq_stream.sources.detections.shapes import POINT, Shape, size_among

_LIKE_AN_ANGLE = re.compile(
    r"r|(angle|theta|rot|rotation|heading|orientation|yaw)(deg|degrees|rad|radians)?"
)
_FAR_CORNERS = (("x2", "y2"), ("xmax", "ymax"), ("right", "bottom"))


def of_guessed_shape(records: Records, shape: Shape, unused: Mapping[str, str]) -> Iterator[str]:
    used = {role: records.names.get(path, path) for role, path in shape.items()}
    size = size_among(unused)
    if size and shape.get("w") in ("width", "w"):
        yield (
            f"{used['w']!r} and {used['h']!r} are taken as a box's size, but may be the image's; "
            f"give {_flags(w=size[0], h=size[1])}, or else {_flags(w=used['w'], h=used['h'])}"
        )
    if tuple(shape) != POINT:
        return
    x, y = used.values()
    corner = next(([unused[a], unused[b]] for a, b in _FAR_CORNERS if {a, b} <= set(unused)), None)
    if corner:
        boxes = _flags(xmin=x, ymin=y, xmax=corner[0], ymax=corner[1])
    elif size:
        width, height = size
        boxes = (
            f"{_flags(xmin=x, ymin=y, w=width, h=height)} or "
            f"{_flags(cx=x, cy=y, w=width, h=height)}"
        )
    else:
        return
    yield f"all is taken as points, but may be boxes; give {boxes}, or else {_flags(x=x, y=y)}"


def of_upright_boxes(records: Records, unused: Mapping[str, str]) -> Iterator[str]:
    for name, path in unused.items():
        is_so_named = _LIKE_AN_ANGLE.fullmatch(plain(path.rpartition(".")[2]))
        if is_so_named and np.nan_to_num(records.plain_numbers(name)).any():
            yield (
                f"{path!r} may turn the boxes, but is not used; give {_flags(angle=path)} "
                "--angle-unit degrees, or the same with radians, or else --field angle=-"
            )


def _flags(**paths: str) -> str:
    return " ".join(f"--field {role}={quoted(path)}" for role, path in paths.items())
