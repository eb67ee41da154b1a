"""Coordinate systems other than plain longitude and latitude, through pyproj.

x is always the easting or the longitude, whatever order the system's definition has.
"""

import math
import re
from array import array
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import pyproj

# A grid that is this true to the ground is taken at its word, as UTM's users expect.
_TOLERATED_STRETCH = 0.003
_TILE_METRES = 5_000
_NAMES_A_FILE = re.compile(r"grids|\bfile\b|parameterfile|init\s*=(?!epsg:)", re.I)


class ProjectionError(Exception):
    """Its message is a clause about the system."""


class _System(NamedTuple):
    unit: float
    """In metres; 0 for an angle."""
    is_degrees: bool
    inverse: pyproj.Transformer | None
    """To longitude and latitude, in units of `degrees`; None for a local grid."""
    degrees: float


def measure(crs: str, extent: tuple[float, float, float, float]) -> tuple[float, bool]:
    """The metres in a unit, or 0 if that varies over `extent`; and whether a unit is a degree."""
    system = _system(crs)
    if not system.unit or system.inverse is None or extent[0] > extent[2]:
        return system.unit, system.is_degrees
    # Whole tiles, so that the many images of one survey share an answer.
    tile = _TILE_METRES / system.unit
    low = [tile * math.floor(value / tile) for value in extent[:2]]
    high = [tile * math.ceil(value / tile) for value in extent[2:]]
    return (system.unit if _is_true_to_scale(crs, *low, *high) else 0), False


def to_degrees(crs: str, xs: "array[float]", ys: "array[float]") -> None:
    """In place. A point that the system does not cover becomes infinite."""
    system = _system(crs)
    assert system.inverse
    system.inverse.transform(xs, ys, inplace=True)
    if not math.isclose(system.degrees, 1):
        xs[:], ys[:] = (array("d", [v * system.degrees for v in axis]) for axis in (xs, ys))


def unit_lengths(crs: str, x: float, y: float) -> list[float]:
    """The metres on the ground in one unit at a point: along x, y and the two diagonals."""
    step = 1 if _system(crs).unit else 1e-5
    slant = step / math.sqrt(2)
    xs = array("d", [x, x + step, x, x + slant, x + slant])
    ys = array("d", [y, y, y + step, y + slant, y - slant])
    to_degrees(crs, xs, ys)
    ground = pyproj.Geod(ellps="WGS84")
    return [ground.inv(xs[0], ys[0], xs[n], ys[n])[2] / step or math.nan for n in range(1, 5)]


def longest_edge(crs: str) -> float:
    """In the system's units: an edge that stays straight, to a centimetre or so, in degrees."""
    unit = _system(crs).unit
    return 500 / unit if unit else math.inf


@lru_cache(maxsize=4096)
def _is_true_to_scale(crs: str, xmin: float, ymin: float, xmax: float, ymax: float) -> bool:
    places = product((xmin, (xmin + xmax) / 2, xmax), (ymin, (ymin + ymax) / 2, ymax))
    lengths = [length for x, y in places for length in unit_lengths(crs, x, y)]
    if all(map(math.isnan, lengths)):
        raise ProjectionError("which does not cover its coordinates")
    return all(abs(length / _system(crs).unit - 1) <= _TOLERATED_STRETCH for length in lengths)


def _system(crs: str) -> _System:
    system = _look_up(crs)
    if system is None:
        raise ProjectionError("which is no coordinate system that PROJ knows")
    return system


@lru_cache(maxsize=256)
def _look_up(name: str) -> _System | None:
    # A document must not make us open files.
    if _NAMES_A_FILE.search(name):
        return None
    try:
        crs = pyproj.CRS.from_string(name).to_2d()
        unit = crs.axis_info[0].unit_conversion_factor
        if crs.is_engineering:
            return _System(unit, False, None, 1)
        if crs.geodetic_crs is None or not (crs.is_projected or crs.is_geographic):
            return None
        inverse = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    except (pyproj.exceptions.ProjError, IndexError, ValueError):
        return None
    if crs.is_geographic:
        return _System(0, math.isclose(degrees, 1), inverse, degrees)
    return _System(unit, False, inverse, degrees)
