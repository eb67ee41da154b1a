"""What the readers of pictures share with their callers, who may have no libvips."""

from typing import NamedTuple

from prtkq_stream.errors import PrtkqError


class PictureError(PrtkqError):
    """A picture is missing, damaged or past a limit."""

    code = "bad-picture"


class Area(NamedTuple):
    """A part of a picture, in pixels."""

    left: int
    top: int
    width: int
    height: int
