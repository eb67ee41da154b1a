"""Several images or layers as one map: `--id`, `--merge-tiles`, and hints that either is wanted."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from prtkq_stream.sources.detections.model import Heading, Sheet
from prtkq_stream.sources.detections.outlines import bounds_of_runs

_TILE = re.compile(
    r"(.+)__(\d+(?:\.\d+)?)__(-?\d+)___(-?\d+)(\.[A-Za-z]\w*)?", re.ASCII | re.DOTALL
)
# In the middle, DOTA's kit writes the rate of scaling, and MMRotate the size of a tile.
_LARGEST_RATE = 16
_MOST_COMPARED = 1000


class Tile(NamedTuple):
    image: str
    move: tuple[float, float, float]
    """What to add to x and to y, and then to divide by."""


def tile_named(name: str | None) -> Tile | None:
    match = _TILE.fullmatch(name) if name and "___" in name else None
    if match is None or max(map(len, match.group(2, 3, 4))) > 12 or float(match[2]) < 1e-3:
        return None
    rate = float(match[2]) if float(match[2]) <= _LARGEST_RATE else 1
    return Tile(match[1] + (match[5] or ""), (float(match[3]), float(match[4]), rate))


class Hints:
    """Watches the documents of a run for ones that seem to be parts of one map."""

    def __init__(self, warn: Callable[[str, str], None]) -> None:
        self._warn = warn
        self._tiled: set[str] | None = set()
        self._maps: list[tuple[Heading, str]] = []
        self._bounds: list[list[float]] = []

    def see_names(self, names: Iterable[str | None], origin: str) -> None:
        for tile in filter(None, map(tile_named, names)) if self._tiled is not None else ():
            if self._tiled is not None and tile.image in self._tiled:
                self._tiled = None
                self._warn(
                    origin,
                    f"its images seem to be tiles, of {tile.image!r} for one, and keep their own "
                    "coordinates; put them back together with --merge-tiles",
                )
            elif self._tiled is not None:
                self._tiled.add(tile.image)

    def see_maps(self, sheet: Sheet) -> None:
        if sheet.crs is None or len(self._maps) >= _MOST_COMPARED:
            return
        starts = np.concatenate([[0], sheet.ends[:-1]])
        filled = np.flatnonzero(sheet.ends > starts)
        bounds = sheet.detections.bounds
        self._maps += [(sheet.headings[at], sheet.crs) for at in filled.tolist()]
        self._bounds += bounds_of_runs(bounds[:, :2], bounds[:, 2:], starts[filled]).tolist()

    def finish(self) -> None:
        """Two maps seem to be one if the gap between them is less than their extents."""
        if len(self._maps) < 2:
            return
        bounds = np.array(self._bounds[:_MOST_COMPARED])
        reach = (bounds[:, 2:] - bounds[:, :2]).max(axis=1, keepdims=True)
        lows, highs = bounds[:, :2] - reach, bounds[:, 2:] + reach
        before = (lows[:, None] <= highs).all(axis=2)
        for one, other in np.argwhere(np.triu(before & before.T, 1)).tolist():
            (first, crs), (second, other_crs) = self._maps[one], self._maps[other]
            if crs == other_crs:
                self._warn(
                    first.origin,
                    f"{first.id!r} and {second.id!r} lie together on the map, but no answer spans "
                    "two documents; if they are layers or tiles of one map, give it an --id",
                )
                return
