"""Lays out an imaginary port. The quay runs along y = 0, with the sea above it, in pixels."""

import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

WIDTH, HEIGHT = 1280, 800
METRES_PER_PIXEL = 0.3
# Far enough to fill the picture at any heading.
EXTENT = 860
ROADS = (88, 338, 588)
_LOT_DEPTH = 190


class Thing(NamedTuple):
    kind: str
    x: float
    y: float
    length: float
    width: float
    degrees: float = 0


class Port(NamedTuple):
    things: list[Thing]
    """In the order of painting, scenery included."""
    heading: float
    """How far the picture is turned, in degrees."""

    def outline(self, thing: Thing) -> list[float]:
        """Four corners in the picture, as x1 y1 … x4 y4."""
        x, y = _turned(thing.x, thing.y, self.heading)
        # A round thing has no heading of its own, so detectors box it upright.
        degrees = 0 if thing.kind == "storage-tank" else thing.degrees + self.heading
        corners = []
        for along, across in ((-1, -1), (1, -1), (1, 1), (-1, 1)):
            dx, dy = _turned(along * thing.length / 2, across * thing.width / 2, degrees)
            corners += [round(WIDTH / 2 + x + dx, 1), round(HEIGHT / 2 + y + dy, 1)]
        return corners

    def shows(self, thing: Thing, margin: float = 0) -> bool:
        x, y = _turned(thing.x, thing.y, self.heading)
        return abs(x) < WIDTH / 2 + margin and abs(y) < HEIGHT / 2 + margin


def lay_out(rng: Random) -> Port:
    things = [*_waterfront(rng), *_open_sea(rng)]
    for road in ROADS:
        things += [*_lots(rng, road + 30), *_traffic(rng, road)]
    return Port(things, rng.choice((0, 0, 180, 90)) + rng.uniform(-35, 35))


def _waterfront(rng: Random) -> Iterator[Thing]:
    x = -EXTENT + rng.uniform(0, 100)
    while x < EXTENT:
        build, span = rng.choice(((_berth, 340), (_jetty, 190), (_marina, 150)))
        if rng.random() < 0.75:
            yield from build(rng, x + span / 2)
        x += span


def _berth(rng: Random, x: float) -> Iterator[Thing]:
    length = rng.uniform(230, 310)
    yield Thing("ship", x, -length / 12 - 5, length, length / 6, rng.choice((0, 180)))
    yield Thing("containers", x + rng.uniform(-40, 40), 36, rng.uniform(90, 220), 36)


def _jetty(rng: Random, x: float) -> Iterator[Thing]:
    reach = rng.uniform(230, 290)
    yield Thing("pier", x, -reach / 2, reach, 26, 90)
    for side in (-1, 1):
        if rng.random() < 0.45:
            length = rng.uniform(170, reach - 20)
            beside = x + side * (17 + length / 12)
            yield Thing("ship", beside, -reach + length / 2, length, length / 6, -90)


def _marina(rng: Random, x: float) -> Iterator[Thing]:
    reach, taken = rng.uniform(130, 220), rng.uniform(0.15, 0.7)
    yield Thing("pier", x, -reach / 2, reach, 10, 90)
    for y in range(-24, -int(reach), -22):
        for side in (-1, 1):
            if rng.random() < taken:
                length = rng.uniform(30, 46)
                degrees = 90 - side * 90 + rng.uniform(-4, 4)
                yield Thing("boat", x + side * (8 + length / 2), y, length, length / 3, degrees)


def _open_sea(rng: Random) -> Iterator[Thing]:
    for x in range(-EXTENT + 150, EXTENT, 290):
        kind, length = rng.choice((("ship", 220), ("boat", 42), ("boat", 36)))
        if rng.random() < 0.6:
            y, degrees = rng.uniform(-520, -360), rng.choice((0, 180)) + rng.uniform(-20, 20)
            vessel = Thing(kind, x, y, length, length / (6 if kind == "ship" else 3), degrees)
            yield from (vessel._replace(kind="wake"), vessel)


def _lots(rng: Random, top: float) -> Iterator[Thing]:
    x, y = -EXTENT + rng.uniform(0, 60), top + _LOT_DEPTH / 2
    while x < EXTENT:
        ground, fill = rng.choice(_USES)
        span = rng.uniform(190, 250)
        lot = Thing(ground, x + span / 2, y, span, _LOT_DEPTH)
        yield from (lot, *fill(rng, lot))
        x += span + 14


def _tanks(rng: Random, lot: Thing) -> Iterator[Thing]:
    size = rng.uniform(56, 78)
    for dx in (-46, 46):
        for dy in (-46, 46):
            if rng.random() < 0.75:
                yield Thing("storage-tank", lot.x + dx, lot.y + dy, size, size)


def _depot(rng: Random, lot: Thing) -> Iterator[Thing]:
    yield Thing("warehouse", lot.x, lot.y + 36, lot.length - 36, rng.uniform(76, 96))
    for dx in range(-66, 67, 22):
        if rng.random() < 0.35:
            yield Thing("truck", lot.x + dx, lot.y - 42, 48, 10, -90)


def _parking(rng: Random, lot: Thing) -> Iterator[Thing]:
    taken = rng.uniform(0.08, 0.3)
    for dy in (-66, -22, 22, 66):
        yield Thing("bays", lot.x, lot.y + dy, 168, 20)
        for dx in range(-78, 79, 12):
            if rng.random() < taken:
                yield Thing("car", lot.x + dx, lot.y + dy, 16, 7, rng.choice((90, -90)))


def _trees(rng: Random, lot: Thing) -> Iterator[Thing]:
    for _ in range(rng.randint(14, 34)):
        size = rng.uniform(18, 38)
        dx, dy = rng.uniform(-0.42, 0.42) * lot.length, rng.uniform(-0.4, 0.4) * lot.width
        yield Thing("tree", lot.x + dx, lot.y + dy, size, size)


_USES = (("gravel", _tanks), ("yard", _depot), ("tarmac", _parking), ("grass", _trees))


def _traffic(rng: Random, road: float) -> Iterator[Thing]:
    for lane in (-8, 8):
        for x in range(-EXTENT, EXTENT, 90):
            if rng.random() < 0.14:
                kind, length, width = rng.choice(
                    (("car", 16, 7), ("car", 16, 7), ("truck", 48, 10))
                )
                yield Thing(
                    kind, x + rng.uniform(0, 30), road + lane, length, width, 180 * (lane < 0)
                )


def _turned(x: float, y: float, degrees: float) -> tuple[float, float]:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return x * cos - y * sin, x * sin + y * cos
